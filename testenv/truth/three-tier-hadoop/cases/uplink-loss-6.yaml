failures:
  - {kind: loss, link: [tor0-0, agg0-0], drop_rate: 0.06}
candidates:
  - {name: none, mitigations: []}
  - {name: disable, mitigations: [{action: disable_link, link: [tor0-0, agg0-0]}]}
