failures:
  - {kind: capacity, link: [leaf0, spine0], remaining: 0.25}
candidates:
  - {name: none, mitigations: []}
  - {name: disable, mitigations: [{action: disable_link, link: [leaf0, spine0]}]}
  - {name: wcmp, mitigations: [{action: wcmp}]}
