failures:
  - {kind: loss, link: [tor0-0, agg0-0], drop_rate: 0.001}
  - {kind: loss, link: [agg1-1, spine1-0], drop_rate: 0.04}
in_force: [{action: disable_link, link: [tor0-0, agg0-0]}]
candidates:
  - {name: none, mitigations: []}
  - {name: disable-uplink, mitigations: [{action: disable_link, link: [tor0-0, agg0-0]}]}
  - {name: disable-spine-link, mitigations: [{action: disable_link, link: [agg1-1, spine1-0]}]}
  - {name: disable-both, mitigations: [{action: disable_link, link: [tor0-0, agg0-0]}, {action: disable_link, link: [agg1-1, spine1-0]}]}
