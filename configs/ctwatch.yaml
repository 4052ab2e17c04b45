# Example settings, for a Kafka on this machine:
#
#   ctwatch run --config configs/ctwatch.yaml
#
# Each key is a flag without its dashes, and one file serves every command. Flags
# and CTWATCH_* variables come first. Paths start at the working directory.
version: 1

brokers: [localhost:9092]
topic: ticks
group: ctwatch
rules: configs/rules

# The form of the ticks. The default is canonical JSON; see docs/feeds.md.
# feed: coinbase

# Kafka with TLS and a password.
# kafka-tls-ca: /etc/ctwatch/ca.pem
# kafka-sasl: scram-sha-512
# kafka-user: ctwatch
# kafka-password-file: /run/secrets/kafka-password

# Alerts and checkpoints go to a NATS server inside ctwatch, stored here.
data-dir: ctwatch-data
retention: 168h
checkpoint-interval: 5s
warm-up: 24h
dead-letter: ctwatch.rejects

# Several instances need a NATS of their own to share.
# nats: nats://nats.example.com:4222
# nats-creds: /run/secrets/ctwatch.creds
# replicas: 3

# Dashboard, API, health and metrics. Beyond loopback the API needs a token.
http: 127.0.0.1:8080
# http-token-file: /run/secrets/http-token

# Delivery; see docs/notify.md.
# dashboard-url: https://ctwatch.example.com
# notify: [{name: desk, slack: {file: /run/secrets/slack-url}, severity: [warning, critical]}]

log-level: info
