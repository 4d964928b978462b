# export ROTORLIFE_TOKEN=$(openssl rand -hex 16) GRAFANA_PASSWORD=$(openssl rand -hex 16)
# docker compose up --build                  for real engines
# docker compose --profile demo up --build   with twelve made-up ones
name: rotorlife

x-rotorlife: &rotorlife
  build: .
  restart: unless-stopped
  stop_grace_period: 30s
  healthcheck:
    test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8080/readyz', timeout=4)"]
    interval: 10s
    timeout: 5s
    start_period: 90s

x-token: &token
  ROTORLIFE_TOKEN: ${ROTORLIFE_TOKEN:?set ROTORLIFE_TOKEN to a long random secret}

# The folder, not the fleet file alone: a mounted file goes stale when an editor replaces it.
x-config: &config ./config:/config:ro

services:
  kafka:
    image: apache/kafka:4.3.1
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:19092,OUTSIDE://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,OUTSIDE://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,OUTSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      # A single broker has no replica to survive a power cut, so it syncs before it acknowledges.
      KAFKA_LOG_FLUSH_INTERVAL_MESSAGES: "1"
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:19092"]
      interval: 15s
      timeout: 15s
      start_period: 60s

  store:
    <<: *rotorlife
    command: >-
      serve store --kafka kafka:19092 --host 0.0.0.0 --port 8080
      --store /data/store --profile ${ROTORLIFE_PROFILE:-generic-turbofan}
      --fleet ${ROTORLIFE_FLEET:-/config/fleet/fleet.toml}
    environment: *token
    ports: ["127.0.0.1:8082:8080"]
    volumes: ["store:/data/store", *config]
    depends_on:
      kafka: { condition: service_healthy }

  accumulator:
    <<: *rotorlife
    # It only reads the store's profile.
    command: serve accumulator --kafka kafka:19092 --host 0.0.0.0 --port 8080 --store /data/store
    volumes: ["store:/data/store:ro"]
    depends_on:
      store: { condition: service_healthy }

  ingest:
    <<: *rotorlife
    command: >-
      serve ingest --kafka kafka:19092 --host 0.0.0.0 --port 8080 --watch /data/inbox
      --fleet ${ROTORLIFE_FLEET:-/config/fleet/fleet.toml}
    environment: *token
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["inbox:/data/inbox", *config]
    depends_on:
      kafka: { condition: service_healthy }

  # Made-up engines, only with --profile demo. Never use that where the store holds real ones.
  feed:
    profiles: [demo]
    build: .
    restart: on-failure
    # With a fixed start, a restart repeats the same samples, which count once.
    command: simulate --url http://ingest:8080 --engines 12 --flights 2000 --speed 60 --start 2025-01-01T06:00:00Z
    environment: *token
    depends_on:
      ingest: { condition: service_healthy }

  prometheus:
    image: prom/prometheus:v2.42.0
    restart: unless-stopped
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=400d
      - --storage.tsdb.retention.size=20GB
      - --web.external-url=http://127.0.0.1:9090
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./config/prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]

  alertmanager:
    image: prom/alertmanager:v0.25.0
    restart: unless-stopped
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --web.external-url=http://127.0.0.1:9093
      - --cluster.listen-address=
    ports: ["127.0.0.1:9093:9093"]
    volumes: ["./config/alertmanager:/etc/alertmanager:ro", "alertmanager:/alertmanager"]

  grafana:
    image: grafana/grafana:12.3.1
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set GRAFANA_PASSWORD to a password for the user admin}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/fleet.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./config/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./config/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./config/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

volumes:
  kafka:
  store:
  inbox:
  prometheus:
  alertmanager:
  grafana:
