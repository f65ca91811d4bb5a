flows_per_second: 330
sizes: {preset: hadoop}
transport: {bbr: 1}
