# The daily peak.
flows_per_second: 160
sizes: {preset: websearch}
transport: {cubic: 1}
