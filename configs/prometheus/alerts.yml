# Alarms on the health of ctwatch. Market alerts go to NATS, not through here.
# Critical: alerts are held up or were lost. Warning: look during office hours.
groups:
  - name: ctwatch
    rules:
      - alert: CtwatchDown
        expr: absent(up{job="ctwatch"} == 1)
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No instance of ctwatch answers.

      - alert: CtwatchNotReady
        expr: ctwatch_ready == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is not ready; its /readyz says why."

      - alert: CtwatchFallingBehind
        expr: sum by (job, topic) (ctwatch_lag_records) > 100000
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value | humanize }} records of {{ $labels.topic }} are unread."

      - alert: CtwatchRecordsLost
        expr: |
          sum by (job, topic) (increase(ctwatch_records_lost_total[15m])) > 0
            or sum by (job, topic) (ctwatch_records_lost_total unless ctwatch_records_lost_total offset 15m) > 0
        labels: {severity: critical}
        annotations:
          summary: Kafka deleted records of {{ $labels.topic }} before they were read.

      # Most incidents happen as an instance starts, before its first scrape, where
      # increase() cannot see them. The second half, here and above, catches those.
      - alert: CtwatchIncident
        expr: |
          sum by (job, cause) (increase(ctwatch_incidents_total[15m])) > 0
            or sum by (job, cause) (ctwatch_incidents_total unless ctwatch_incidents_total offset 15m) > 0
        labels: {severity: critical}
        annotations:
          summary: "Alerts or state may have been lost ({{ $labels.cause }}); see the log."

      # Silence this one outside trading hours.
      - alert: CtwatchNoTicks
        expr: sum by (job, topic) (rate(ctwatch_ticks_total[5m])) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: No tick has come from {{ $labels.topic }} for 10 minutes.

      - alert: CtwatchRejectingRecords
        expr: |
          sum by (job, topic, cause) (rate(ctwatch_rejects_total[5m]))
            > on (job, topic) group_left 0.01 * sum by (job, topic) (rate(ctwatch_ticks_total[5m]))
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.topic }} has more than one reject ({{ $labels.cause }}) in 100 ticks."

      - alert: CtwatchAlertsSlow
        expr: histogram_quantile(0.99, sum by (job, le) (rate(ctwatch_alert_latency_seconds_bucket[5m]))) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: More than 1% of alerts reach NATS over a second after their tick.

      - alert: CtwatchRuleFlooding
        expr: sum by (job, rule) (rate(ctwatch_alerts_total[5m])) > 10
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The rule {{ $labels.rule }} raises more than 10 alerts a second.

      - alert: CtwatchReloadFailed
        expr: ctwatch_rules_last_reload_successful == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refused its rule files and runs the old rules."

      - alert: CtwatchInstancesDiffer
        expr: max by (job, in) (ctwatch_partitions_differing) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: The instances of the group have different {{ $labels.in }}.

      - alert: CtwatchWarmingSlowly
        expr: ctwatch_rules_warming > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has been warming rules up for 15 minutes."

      - alert: CtwatchConditionsFailing
        expr: sum by (job) (increase(ctwatch_condition_errors_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Matches were dropped because a where condition failed to run.

      - alert: CtwatchCheckpointOld
        expr: max by (job, topic) (ctwatch_checkpoint_age_seconds) > 300
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: A partition of {{ $labels.topic }} has gone 5 minutes without a checkpoint.

      - alert: CtwatchRebalancingOften
        expr: max by (job) (increase(ctwatch_rebalances_total[15m])) > 10
        labels: {severity: warning}
        annotations:
          summary: The group has rebalanced more than 10 times in 15 minutes.

      - alert: CtwatchDeliveryFailing
        expr: max by (job, receiver) (ctwatch_notify_failing) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Delivery to {{ $labels.receiver }} has failed for 5 minutes. Its alerts wait.

      - alert: CtwatchAlertsUndelivered
        expr: sum by (job, receiver, outcome) (increase(ctwatch_notify_alerts_total{outcome=~"refused|unreadable|expired"}[15m])) > 0
        labels: {severity: critical}
        annotations:
          summary: Alerts for {{ $labels.receiver }} were {{ $labels.outcome }}, and will not be delivered.

      - alert: CtwatchDeliveryBehind
        expr: max by (job, receiver) (ctwatch_notify_pending) > 1000
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over 1,000 alerts wait for {{ $labels.receiver }}.
