# promtool test rules alerts_test.yaml. Samples are a minute apart. Each test lists all that fires at a time.
rule_files: [alerts.yaml]
tests:
  - name: a healthy pipeline, and one that loses its rank stage
    interval: 1m
    input_series:
      - {series: 'swarm_consumer_lag{step="normalise"}', values: 0x9 5000x4 0x15}
      - {series: 'swarm_consumer_lag{step="fold"}', values: 0x30}
      - {series: 'swarm_consumer_lag{step="rank"}', values: 2x20 stale}
      - {series: 'swarm_consumer_lag{step="guard"}', values: 0x30}
      - {series: 'swarm_consumer_lag{step="emit"}', values: 0x30}
      - {series: 'swarm_fabrics{condition="failing",partition="0"}', values: 3x30}
      - {series: 'swarm_fabrics{condition="tripped",partition="0"}', values: 0x30}
      - {series: 'swarm_fabrics{condition="undecided",partition="0"}', values: 1x7 0x22}
      - {series: 'swarm_fabrics{condition="undecided",partition="1"}', values: 0x7 1x7 0x14}
      - {series: swarm_retries_total, values: 1x10 40x19}
      - {series: swarm_redis_failures_total, values: 1x10 9x19}
    promql_expr_test:
      - {expr: 'ALERTS{alertstate="firing"}', eval_time: 12m, exp_samples: []}
      - {expr: 'ALERTS{alertstate="firing"}', eval_time: 22m, exp_samples: []}
      - expr: count by (alertname, step) (ALERTS{alertstate="firing"})
        eval_time: 24m
        exp_samples:
          - {labels: '{alertname="SwarmStepNotRunning",step="rank"}', value: 1}

  - name: lasting faults
    interval: 1m
    input_series:
      - {series: 'swarm_consumer_lag{step="fold",partition="0"}', values: 600x20}
      - {series: 'swarm_consumer_lag{step="fold",partition="1"}', values: 600x20}
      - {series: 'swarm_fabrics{condition="undecided",partition="0"}', values: 1x20}
      - {series: 'swarm_fabrics{condition="not_loaded",partition="0"}', values: 1x20}
      - {series: 'swarm_fabrics{condition="tripped",partition="0"}', values: 1x20}
      - {series: 'swarm_fabrics{condition="awaiting_approval",partition="0"}', values: 1x20}
      - {series: swarm_retries_total, values: 1+60x20}
      - {series: swarm_redis_failures_total, values: 1+20x20}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 1m
        exp_samples:
          - {labels: '{alertname="SwarmBreakerTripped"}', value: 1}
          - {labels: '{alertname="SwarmApprovalWaiting"}', value: 1}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples:
          - {labels: '{alertname="SwarmBreakerTripped"}', value: 1}
          - {labels: '{alertname="SwarmApprovalWaiting"}', value: 1}
          - {labels: '{alertname="SwarmStepNotRunning"}', value: 4}
          - {labels: '{alertname="SwarmDecisionOverdue"}', value: 1}
          - {labels: '{alertname="SwarmFabricNotLoaded"}', value: 1}
          - {labels: '{alertname="SwarmLagging"}', value: 1}
          - {labels: '{alertname="SwarmKafkaFailing"}', value: 1}
          - {labels: '{alertname="SwarmRedisFailing"}', value: 1}

  - name: a rare event fires the first time, clears, and fires again
    interval: 1m
    input_series:
      - {series: 'swarm_records_expired_total{topic="swarm.incidents"}', values: _x5 1x90 2x10}
      - {series: 'swarm_rejections_total{topic="swarm.incidents"}', values: _x5 1x90 2x10}
      - {series: swarm_ranking_failures_total, values: _x5 1x90 2x10}
    promql_expr_test:
      - expr: &rare count by (alertname) (ALERTS{alertname!="SwarmStepNotRunning"})
        eval_time: 6m
        exp_samples: &all
          - {labels: '{alertname="SwarmRecordsExpired"}', value: 1}
          - {labels: '{alertname="SwarmRecordsRejected"}', value: 1}
          - {labels: '{alertname="SwarmRankingFailed"}', value: 1}
      - {expr: *rare, eval_time: 80m, exp_samples: []}
      - {expr: *rare, eval_time: 98m, exp_samples: *all}
    alert_rule_test:
      - alertname: SwarmRecordsRejected
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, topic: swarm.incidents}
            exp_annotations: {summary: Records of swarm.incidents could not be used. See swarm rejected.}
