# A quiet night.
flows_per_second: 40
sizes: {preset: websearch}
transport: {cubic: 1}
