failures:
  - {kind: loss, switch: leaf1, drop_rate: 0.02}
candidates:
  - {name: none, mitigations: []}
  - {name: move, mitigations: [{action: move_traffic, switch: leaf1}]}
