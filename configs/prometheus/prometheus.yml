global:
  scrape_interval: 10s
  evaluation_interval: 10s

rule_files:
  - alerts.yml

alerting:
  alertmanagers:
    - static_configs: [{targets: ["alertmanager:9093"]}]

scrape_configs:
  # The alerting rules and the board expect this job name. Docker's DNS gives one
  # address for each instance, so those that `--scale` adds are found.
  - job_name: ctwatch
    dns_sd_configs:
      - names: [ctwatch]
        type: A
        port: 8080
        refresh_interval: 10s
