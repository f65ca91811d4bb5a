failures:
  - {kind: loss, switch: agg2-0, drop_rate: 0.02}
candidates:
  - {name: none, mitigations: []}
  - {name: drain, mitigations: [{action: drain_switch, switch: agg2-0}]}
