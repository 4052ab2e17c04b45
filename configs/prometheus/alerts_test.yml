# promtool test rules configs/prometheus/alerts_test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a healthy instance, with each figure near its threshold, raises nothing
    interval: 1m
    input_series:
      - {series: 'up{job="ctwatch", instance="a"}', values: 1x30}
      - {series: 'up{job="ctwatch", instance="b"}', values: 0x30}
      - {series: 'ctwatch_ready{job="ctwatch", instance="a"}', values: 1x9 0 1x20}
      - {series: 'ctwatch_lag_records{job="ctwatch", topic="ticks", partition="0"}', values: 90000x9 500000x2 90000x18}
      - {series: 'ctwatch_ticks_total{job="ctwatch", topic="ticks"}', values: 0+6000x30}
      - {series: 'ctwatch_rejects_total{job="ctwatch", topic="ticks", cause="bad_price"}', values: 0+50x30}
      - {series: 'ctwatch_records_lost_total{job="ctwatch", topic="ticks"}', values: 0x30}
      - {series: 'ctwatch_incidents_total{job="ctwatch", cause="state_lost"}', values: 0x30}
      - {series: 'ctwatch_alert_latency_seconds_bucket{job="ctwatch", le="1"}', values: 0+995x30}
      - {series: 'ctwatch_alert_latency_seconds_bucket{job="ctwatch", le="10"}', values: 0+1000x30}
      - {series: 'ctwatch_alert_latency_seconds_bucket{job="ctwatch", le="+Inf"}', values: 0+1000x30}
      - {series: 'ctwatch_alerts_total{job="ctwatch", rule="dip", kind="exact"}', values: 0+540x30}
      - {series: 'ctwatch_rules_last_reload_successful{job="ctwatch", instance="a"}', values: 1x9 0 1x20}
      - {series: 'ctwatch_partitions_differing{job="ctwatch", instance="a", in="rules"}', values: 0x9 3x8 0x12}
      - {series: 'ctwatch_rules_warming{job="ctwatch", instance="a"}', values: 5x13 0x16}
      - {series: 'ctwatch_condition_errors_total{job="ctwatch"}', values: 0x30}
      - {series: 'ctwatch_checkpoint_age_seconds{job="ctwatch", topic="ticks", partition="0"}', values: 290x30}
      - {series: 'ctwatch_rebalances_total{job="ctwatch", instance="a"}', values: 0x9 8x20}
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS{alertstate="firing"}[30m])', eval_time: 30m, exp_samples: []}

  - name: every instance is down
    interval: 1m
    input_series:
      - {series: 'up{job="ctwatch", instance="a"}', values: 1 0x5}
    alert_rule_test:
      - alertname: CtwatchDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: No instance of ctwatch answers.}

  - name: losses are seen in a running instance and in one that has just started, then forgotten
    interval: 1m
    input_series:
      - {series: 'ctwatch_incidents_total{job="ctwatch", instance="a", cause="split_symbol"}', values: 0x19 1x30}
      - {series: 'ctwatch_incidents_total{job="ctwatch", instance="b", cause="retention_passed"}', values: _x20 1x30}
      - {series: 'ctwatch_records_lost_total{job="ctwatch", instance="a", topic="quotes"}', values: 0x19 7x30}
      - {series: 'ctwatch_records_lost_total{job="ctwatch", instance="b", topic="ticks"}', values: _x20 500x30}
    alert_rule_test:
      - alertname: CtwatchIncident
        eval_time: 22m
        exp_alerts:
          - exp_labels: {job: ctwatch, cause: split_symbol, severity: critical}
            exp_annotations: {summary: Alerts or state may have been lost (split_symbol); see the log.}
          - exp_labels: {job: ctwatch, cause: retention_passed, severity: critical}
            exp_annotations: {summary: Alerts or state may have been lost (retention_passed); see the log.}
      - alertname: CtwatchRecordsLost
        eval_time: 22m
        exp_alerts:
          - exp_labels: {job: ctwatch, topic: quotes, severity: critical}
            exp_annotations: {summary: Kafka deleted records of quotes before they were read.}
          - exp_labels: {job: ctwatch, topic: ticks, severity: critical}
            exp_annotations: {summary: Kafka deleted records of ticks before they were read.}
      - {alertname: CtwatchIncident, eval_time: 40m}
      - {alertname: CtwatchRecordsLost, eval_time: 40m}

  - name: each figure past its threshold
    interval: 1m
    input_series:
      - {series: 'ctwatch_ready{job="ctwatch", instance="a"}', values: 0x20}
      - {series: 'ctwatch_lag_records{job="ctwatch", topic="ticks", partition="0"}', values: 60000x20}
      - {series: 'ctwatch_lag_records{job="ctwatch", topic="ticks", partition="1"}', values: 60000x20}
      - {series: 'ctwatch_ticks_total{job="ctwatch", topic="ticks"}', values: 0+6000x20}
      - {series: 'ctwatch_ticks_total{job="ctwatch", topic="quotes"}', values: 0x20}
      - {series: 'ctwatch_rejects_total{job="ctwatch", topic="ticks", cause="bad_price"}', values: 0+70x20}
      - {series: 'ctwatch_rejects_total{job="ctwatch", topic="quotes", cause="malformed"}', values: 0+5x20}
      - {series: 'ctwatch_alert_latency_seconds_bucket{job="ctwatch", le="1"}', values: 0+980x20}
      - {series: 'ctwatch_alert_latency_seconds_bucket{job="ctwatch", le="10"}', values: 0+1000x20}
      - {series: 'ctwatch_alert_latency_seconds_bucket{job="ctwatch", le="+Inf"}', values: 0+1000x20}
      - {series: 'ctwatch_alerts_total{job="ctwatch", rule="dip", kind="exact"}', values: 0+330x20}
      - {series: 'ctwatch_alerts_total{job="ctwatch", rule="dip", kind="swap"}', values: 0+330x20}
      - {series: 'ctwatch_rules_last_reload_successful{job="ctwatch", instance="a"}', values: 0x20}
      - {series: 'ctwatch_partitions_differing{job="ctwatch", instance="a", in="rules"}', values: 3x20}
      - {series: 'ctwatch_rules_warming{job="ctwatch", instance="a"}', values: 5x20}
      - {series: 'ctwatch_condition_errors_total{job="ctwatch"}', values: 0x9 1x10}
      - {series: 'ctwatch_checkpoint_age_seconds{job="ctwatch", topic="ticks", partition="0"}', values: 0+60x20}
      - {series: 'ctwatch_rebalances_total{job="ctwatch", instance="a"}', values: 0+1x20}
    alert_rule_test:
      - alertname: CtwatchNotReady
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: ctwatch, instance: a, severity: critical}
            exp_annotations: {summary: a is not ready; its /readyz says why.}
      - alertname: CtwatchFallingBehind
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: ctwatch, topic: ticks, severity: critical}
            exp_annotations: {summary: 120k records of ticks are unread.}
      - alertname: CtwatchNoTicks
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: ctwatch, topic: quotes, severity: warning}
            exp_annotations: {summary: No tick has come from quotes for 10 minutes.}
      - alertname: CtwatchRejectingRecords
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: ctwatch, topic: ticks, cause: bad_price, severity: warning}
            exp_annotations: {summary: ticks has more than one reject (bad_price) in 100 ticks.}
          - exp_labels: {job: ctwatch, topic: quotes, cause: malformed, severity: warning}
            exp_annotations: {summary: quotes has more than one reject (malformed) in 100 ticks.}
      - alertname: CtwatchAlertsSlow
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: ctwatch, severity: warning}
            exp_annotations: {summary: More than 1% of alerts reach NATS over a second after their tick.}
      - alertname: CtwatchRuleFlooding
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: ctwatch, rule: dip, severity: warning}
            exp_annotations: {summary: The rule dip raises more than 10 alerts a second.}
      - alertname: CtwatchReloadFailed
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: ctwatch, instance: a, severity: warning}
            exp_annotations: {summary: a refused its rule files and runs the old rules.}
      - alertname: CtwatchInstancesDiffer
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: ctwatch, in: rules, severity: critical}
            exp_annotations: {summary: The instances of the group have different rules.}
      - alertname: CtwatchWarmingSlowly
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: ctwatch, instance: a, severity: warning}
            exp_annotations: {summary: a has been warming rules up for 15 minutes.}
      - alertname: CtwatchConditionsFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: ctwatch, severity: warning}
            exp_annotations: {summary: Matches were dropped because a where condition failed to run.}
      - alertname: CtwatchCheckpointOld
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: ctwatch, topic: ticks, severity: warning}
            exp_annotations: {summary: A partition of ticks has gone 5 minutes without a checkpoint.}
      - alertname: CtwatchRebalancingOften
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: ctwatch, severity: warning}
            exp_annotations: {summary: The group has rebalanced more than 10 times in 15 minutes.}

  - name: only the receiver in trouble raises alarms
    interval: 1m
    input_series:
      - {series: 'ctwatch_notify_failing{job="ctwatch", instance="a", receiver="bad"}', values: 1x20}
      - {series: 'ctwatch_notify_failing{job="ctwatch", instance="b", receiver="bad"}', values: 0x20}
      - {series: 'ctwatch_notify_failing{job="ctwatch", instance="a", receiver="good"}', values: 0x17 1x2}
      - {series: 'ctwatch_notify_alerts_total{job="ctwatch", receiver="bad", outcome="refused"}', values: 0x10 1x9}
      - {series: 'ctwatch_notify_alerts_total{job="ctwatch", receiver="good", outcome="filtered"}', values: 0+5x20}
      - {series: 'ctwatch_notify_pending{job="ctwatch", instance="a", receiver="bad"}', values: 2000x20}
      - {series: 'ctwatch_notify_pending{job="ctwatch", instance="a", receiver="good"}', values: 900x20}
      - {series: 'ctwatch_notify_pending{job="ctwatch", instance="b", receiver="good"}', values: 900x20}
    alert_rule_test:
      - alertname: CtwatchDeliveryFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: ctwatch, receiver: bad, severity: critical}
            exp_annotations: {summary: Delivery to bad has failed for 5 minutes. Its alerts wait.}
      - alertname: CtwatchAlertsUndelivered
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: ctwatch, receiver: bad, outcome: refused, severity: critical}
            exp_annotations: {summary: "Alerts for bad were refused, and will not be delivered."}
      - alertname: CtwatchDeliveryBehind
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: ctwatch, receiver: bad, severity: warning}
            exp_annotations: {summary: "Over 1,000 alerts wait for bad."}
