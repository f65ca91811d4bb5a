# The SWARM paper's emulated Clos: four racks in two pods. Its links are slowed down, as they were there.
fabric: paper
defaults: {capacity: 333.333Mbps, delay: 6ms, buffer: 1.5MB}
switches:
  - {name: C0, tier: 0}
  - {name: C1, tier: 0}
  - {name: C2, tier: 0}
  - {name: C3, tier: 0}
  - {name: B0, tier: 1}
  - {name: B1, tier: 1}
  - {name: B2, tier: 1}
  - {name: B3, tier: 1}
  - {name: A0, tier: 2}
  - {name: A1, tier: 2}
  - {name: A2, tier: 2}
  - {name: A3, tier: 2}
links:
  - {ends: [C0, B0]}
  - {ends: [C0, B1]}
  - {ends: [C1, B0]}
  - {ends: [C1, B1]}
  - {ends: [C2, B2]}
  - {ends: [C2, B3]}
  - {ends: [C3, B2]}
  - {ends: [C3, B3]}
  - {ends: [B0, A0]}
  - {ends: [B0, A1]}
  - {ends: [B1, A2]}
  - {ends: [B1, A3]}
  - {ends: [B2, A0]}
  - {ends: [B2, A1]}
  - {ends: [B3, A2]}
  - {ends: [B3, A3]}
servers:
  - {name: s0, uplinks: [C0]}
  - {name: s1, uplinks: [C0]}
  - {name: s2, uplinks: [C1]}
  - {name: s3, uplinks: [C1]}
  - {name: s4, uplinks: [C2]}
  - {name: s5, uplinks: [C2]}
  - {name: s6, uplinks: [C3]}
  - {name: s7, uplinks: [C3]}
