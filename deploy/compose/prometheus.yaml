global: {scrape_interval: 15s, evaluation_interval: 15s}
rule_files: [../monitoring/alerts.yaml]
scrape_configs:
  - job_name: swarm
    # A service's name resolves to each of its replicas.
    dns_sd_configs:
      - {names: [ingest, rank, publish], type: A, port: 8080}
