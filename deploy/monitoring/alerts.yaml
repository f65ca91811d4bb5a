# Prometheus rules for one pipeline. Send these alerts to people, not to swarm's webhook.
#
# A counter appears with its first count, which increase() misses. Rules about rare events therefore also
# look for a series that is new.
groups:
  - name: swarm
    rules:
      - alert: SwarmStepNotRunning
        expr: >-
          absent(swarm_consumer_lag{step="normalise"}) or absent(swarm_consumer_lag{step="fold"})
          or absent(swarm_consumer_lag{step="rank"})
          or absent(swarm_consumer_lag{step="guard"}) or absent(swarm_consumer_lag{step="emit"})
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "No process runs the step {{ $labels.step }}, so no failure is mitigated."}

      - alert: SwarmDecisionOverdue
        expr: sum by (partition) (swarm_fabrics{condition="undecided"}) > 0
        for: 10m
        labels: {severity: critical}
        annotations: {summary: "A fabric is waiting for its action. See swarm status."}

      - alert: SwarmBreakerTripped
        expr: sum(swarm_fabrics{condition="tripped"}) > 0
        labels: {severity: critical}
        annotations: {summary: "A fabric's breaker has tripped. See swarm status, then swarm resume."}

      - alert: SwarmRecordsExpired
        expr: >-
          sum by (topic) (increase(swarm_records_expired_total[1h]) > 0
          or swarm_records_expired_total unless swarm_records_expired_total offset 1h)
        labels: {severity: critical}
        annotations: {summary: "Retention removed records of {{ $labels.topic }} before swarm read them."}

      - alert: SwarmKafkaFailing
        expr: sum(rate(swarm_retries_total[2m])) > 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "Requests to Kafka or the schema registry keep failing. The log has the error."}

      - alert: SwarmRankingFailed
        expr: >-
          sum(increase(swarm_ranking_failures_total[15m]) > 0
          or swarm_ranking_failures_total unless swarm_ranking_failures_total offset 15m)
        labels: {severity: warning}
        annotations: {summary: "A fabric could not be ranked. swarm actions gives the reason."}

      - alert: SwarmRecordsRejected
        expr: >-
          sum by (topic) (increase(swarm_rejections_total[15m]) > 0
          or swarm_rejections_total unless swarm_rejections_total offset 15m)
        labels: {severity: warning}
        annotations: {summary: "Records of {{ $labels.topic }} could not be used. See swarm rejected."}

      - alert: SwarmApprovalWaiting
        expr: sum(swarm_fabrics{condition="awaiting_approval"}) > 0
        labels: {severity: warning}
        annotations: {summary: "A mitigation needs approval. See swarm status, then swarm approve."}

      - alert: SwarmFabricNotLoaded
        expr: sum(swarm_fabrics{condition="not_loaded"}) > 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "A fabric lacks its topology or traffic. See swarm status, then swarm load."}

      - alert: SwarmLagging
        expr: sum by (step) (swarm_consumer_lag) > 1000
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "The step {{ $labels.step }} is behind. Add processes to its stage."}

      - alert: SwarmRedisFailing
        expr: sum(rate(swarm_redis_failures_total[2m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "swarm is working without its cache, and so more slowly."}
