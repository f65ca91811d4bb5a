fabric: leaf-spine
defaults: {capacity: 160Mbps, delay: 4ms, buffer: 500KB}
switches:
  - {name: leaf0, tier: 0}
  - {name: leaf1, tier: 0}
  - {name: leaf2, tier: 0}
  - {name: leaf3, tier: 0}
  - {name: spine0, tier: 1}
  - {name: spine1, tier: 1}
  - {name: spine2, tier: 1}
links:
  - {ends: [leaf0, spine0]}
  - {ends: [leaf0, spine1]}
  - {ends: [leaf0, spine2]}
  - {ends: [leaf1, spine0]}
  - {ends: [leaf1, spine1]}
  - {ends: [leaf1, spine2]}
  - {ends: [leaf2, spine0]}
  - {ends: [leaf2, spine1]}
  - {ends: [leaf2, spine2]}
  - {ends: [leaf3, spine0]}
  - {ends: [leaf3, spine1]}
  - {ends: [leaf3, spine2]}
servers:
  - {name: rack0, count: 3, uplinks: [leaf0], capacity: 250Mbps}
  - {name: rack1, count: 3, uplinks: [leaf1], capacity: 250Mbps}
  - {name: rack2, count: 3, uplinks: [leaf2], capacity: 250Mbps}
  - {name: rack3, count: 3, uplinks: [leaf3], capacity: 250Mbps}
