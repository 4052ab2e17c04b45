# Gets ctwatch's alerts, which have source="ctwatch", and Prometheus's alarms.
# Both show at http://localhost:9093, where they can be silenced. To be told of
# them, give the receivers below an e-mail address, a chat or a pager.
route:
  receiver: operators
  group_by: [alertname]
  routes:
    - matchers: [source="ctwatch"]
      receiver: traders
      # A notification lists all of its group's active alerts. For each alert
      # alone and only once, group by alert_id.
      group_by: [alertname, late]
      group_wait: 5s
      # An alert is active for its receiver's resolve_after, 10m by default. It
      # is missed if group_interval is longer, and repeated if repeat_interval is shorter.
      group_interval: 30s
      repeat_interval: 4h

receivers:
  - name: operators
  - name: traders
    # webhook_configs:
    #   - url_file: /run/secrets/traders-url
    #     send_resolved: false # the end of an alert says nothing about the market
