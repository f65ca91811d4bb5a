failures:
  - {kind: loss, link: [leaf0, spine0], drop_rate: 0.0002}
candidates:
  - {name: none, mitigations: []}
  - {name: disable, mitigations: [{action: disable_link, link: [leaf0, spine0]}]}
