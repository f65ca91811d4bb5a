# A trial on one machine: one broker, no TLS, and every port on loopback. See docs/deploy.md.
name: swarm

x-swarm: &swarm
  image: swarm
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  restart: unless-stopped
  depends_on:
    kafka: {condition: service_healthy}
    redis: {condition: service_healthy}
  environment: &environment
    SWARM_KAFKA: kafka:19092
    SWARM_REDIS: redis:6379
    SWARM_HTTP: ":8080"
    SWARM_MODE: ${SWARM_MODE:-advise}
    OTEL_EXPORTER_OTLP_ENDPOINT: http://collector:4318

services:
  ingest:
    <<: *swarm
    build: {context: ../.., dockerfile: deploy/Dockerfile}
    command: [serve, --stages, ingest]
    environment:
      <<: *environment
      SWARM_HTTP_TOKEN: ${SWARM_HTTP_TOKEN:?choose a token for the console and the webhook}
      OTEL_SERVICE_NAME: swarm-ingest
    ports: ["127.0.0.1:8080:8080"]

  rank:
    <<: *swarm
    command: [serve, --stages, rank]
    environment: {<<: *environment, OTEL_SERVICE_NAME: swarm-rank}

  publish:
    <<: *swarm
    command: [serve, --stages, publish]
    environment: {<<: *environment, OTEL_SERVICE_NAME: swarm-publish}

  kafka:
    image: apache/kafka:4.1.0
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      # swarm creates its topics, with the retention that they need.
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: ["kafka:/var/lib/kafka/data"]
    ports: ["127.0.0.1:9092:9092"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "localhost:19092", --list]
      interval: 15s
      timeout: 15s
      start_period: 1m

  redis:
    image: redis:7.4-alpine
    # A cache: whatever it loses is refilled from Kafka.
    command: [redis-server, --save, "", --maxmemory, 512mb, --maxmemory-policy, allkeys-lru]
    ports: ["127.0.0.1:6379:6379"]
    healthcheck: {test: [CMD, redis-cli, ping], interval: 5s}

  collector:
    image: otel/opentelemetry-collector:0.165.0
    volumes: ["./collector.yaml:/etc/otelcol/config.yaml:ro"]

  jaeger:
    image: jaegertracing/jaeger:2.10.0
    ports: ["127.0.0.1:16686:16686"]

  prometheus:
    image: prom/prometheus:v3.5.0
    volumes:
      - ./prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ../monitoring/alerts.yaml:/etc/monitoring/alerts.yaml:ro
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/dashboards/swarm.json
    volumes:
      - ./grafana-datasources.yaml:/etc/grafana/provisioning/datasources/swarm.yaml:ro
      - ./grafana-dashboards.yaml:/etc/grafana/provisioning/dashboards/swarm.yaml:ro
      - ../monitoring/dashboard.json:/etc/dashboards/swarm.json:ro
    ports: ["127.0.0.1:3000:3000"]

volumes:
  kafka:
