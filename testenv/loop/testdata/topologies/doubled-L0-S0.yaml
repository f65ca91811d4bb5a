# The lab with a second cable beside L0-S0.
fabric: lab
defaults: {capacity: 10Gbps, delay: 10us, buffer: 1.5MB}
switches:
  - {name: L0, tier: 0}
  - {name: L1, tier: 0}
  - {name: L2, tier: 0}
  - {name: L3, tier: 0}
  - {name: S0, tier: 1}
  - {name: S1, tier: 1}
links:
  - {ends: [L0, S0], ports: [Ethernet49, Ethernet1]}
  - {ends: [L0, S1], ports: [Ethernet50, Ethernet1]}
  - {ends: [L1, S0], ports: [Ethernet49, Ethernet2]}
  - {ends: [L1, S1], ports: [Ethernet50, Ethernet2]}
  - {ends: [L2, S0], ports: [Ethernet49, Ethernet3]}
  - {ends: [L2, S1], ports: [Ethernet50, Ethernet3]}
  - {ends: [L3, S0], ports: [Ethernet49, Ethernet4]}
  - {ends: [L3, S1], ports: [Ethernet50, Ethernet4]}
  - {ends: [L0, S0], ports: [Ethernet51, Ethernet5]}
servers:
  - {name: rack0, count: 4, uplinks: [L0]}
  - {name: rack1, count: 4, uplinks: [L1]}
  - {name: rack2, count: 4, uplinks: [L2]}
  - {name: rack3, count: 4, uplinks: [L3]}
