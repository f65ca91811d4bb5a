failures:
  - {kind: loss, link: [agg1-1, spine1-0], drop_rate: 0.04}
candidates:
  - {name: none, mitigations: []}
  - {name: disable, mitigations: [{action: disable_link, link: [agg1-1, spine1-0]}]}
