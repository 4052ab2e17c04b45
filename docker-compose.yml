# A whole installation on one machine, fed by the simulated market:
#
#   docker compose up --build -d
#
# Nothing here asks for a password, so every port is published on loopback only.
# See docs/deploy.md.

x-ctwatch: &ctwatch
  build: .
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: &logging
    driver: local # rotates

x-run: &run
  <<: *ctwatch
  command:
    - run
    - --brokers=kafka:19092
    - --topic=ticks
    - --from=earliest
    - --rules=/etc/ctwatch/rules
    - --nats=nats://nats:4222
    - --dead-letter=ctwatch.rejects
    - --alertmanager=http://alertmanager:9093
    - --dashboard-url=http://localhost:8080
    - --http=0.0.0.0:8080
    - --http-no-token
    - --http-hosts=localhost # so that no web site can reach the port under its own name
  volumes:
    # A folder, since a mounted file misses the changes of editors that save by renaming.
    - ${RULES_DIR:-./internal/market}:/etc/ctwatch/rules:ro
  stop_grace_period: 30s # for the last checkpoints
  depends_on:
    topic: {condition: service_completed_successfully}
    nats: {condition: service_healthy}

services:
  ctwatch:
    <<: *run
    ports: ["127.0.0.1:8080:8080"]

  # Further instances of the same group: docker compose up -d --scale worker=2
  worker:
    <<: *run
    deploy: {replicas: 0}
    networks:
      default: {aliases: [ctwatch]} # the name that Prometheus looks up

  feeder:
    <<: *ctwatch
    command: [simulate, "--brokers=kafka:19092", --topic=ticks]
    depends_on:
      topic: {condition: service_completed_successfully}

  kafka:
    image: &kafka apache/kafka:4.4.0
    restart: unless-stopped
    logging: *logging
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      CLUSTER_ID: Y3R3YXRjaC1jb21wb3NlMQ
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:19093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: CONTAINERS
      KAFKA_LISTENERS: CONTAINERS://:19092,HOST://:9092,CONTROLLER://:19093
      KAFKA_ADVERTISED_LISTENERS: CONTAINERS://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: CONTAINERS:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_LOG_RETENTION_BYTES: "268435456" # of each partition
      KAFKA_LOG_SEGMENT_BYTES: "67108864"
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"

  # Creates the topic, then exits. The tool itself waits for the broker.
  topic:
    image: *kafka
    restart: on-failure
    entrypoint: [/opt/kafka/bin/kafka-topics.sh]
    command: ["--bootstrap-server=kafka:19092", --create, --if-not-exists, --topic=ticks, --partitions=4]
    depends_on:
      kafka: {condition: service_started}

  nats:
    image: nats:2.15.3-alpine
    restart: unless-stopped
    logging: *logging
    command: [--jetstream, --store_dir=/data, --port=4222, --http_port=8222]
    ports: ["127.0.0.1:4222:4222"]
    volumes: ["nats:/data"]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8222/healthz"]
      interval: 3s
      retries: 20

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    logging: *logging
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./configs/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  alertmanager:
    image: prom/alertmanager:v0.28.1
    restart: unless-stopped
    logging: *logging
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --web.external-url=http://localhost:9093
      - --cluster.listen-address= # one node
    ports: ["127.0.0.1:9093:9093"]
    volumes:
      - ./configs/alertmanager:/etc/alertmanager:ro
      - alertmanager:/alertmanager

  grafana:
    image: grafana/grafana:12.3.1
    restart: unless-stopped
    logging: *logging
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true" # as a viewer
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_AUTH_BASIC_ENABLED: "false" # with the line above, no way in for the default admin
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/boards/ctwatch.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    volumes:
      - ./configs/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./configs/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./configs/grafana/boards:/etc/grafana/boards:ro

volumes:
  alertmanager:
  kafka:
  nats:
  prometheus:
