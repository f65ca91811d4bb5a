# For swarm rank and swarm submit: an uplink of rack C0 corrupts packets.
failures:
  - {kind: loss, link: [C0, B1], drop_rate: 5%}
