flows_per_second: 450
sizes: {preset: hadoop}
transport: {cubic: 1}
