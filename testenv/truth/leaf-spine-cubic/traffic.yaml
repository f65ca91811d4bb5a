flows_per_second: 70
sizes: {preset: websearch}
transport: {cubic: 1}
