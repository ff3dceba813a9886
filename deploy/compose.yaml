# A trial on one computer: docker compose -f deploy/compose.yaml up --build
# Nothing here is encrypted or asks for a token, so every port is published on loopback only.
name: lotgate

x-lotgate: &lotgate
  build: ..
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  restart: unless-stopped

services:
  lotgate:
    <<: *lotgate
    environment:
      LOTGATE_INSECURE: "true"
    ports: ["127.0.0.1:50051:50051", "127.0.0.1:9464:9464"]
    volumes: [data:/data]

  fab:
    <<: *lotgate
    entrypoint: [sh, -c]
    command:
      - >-
        lotgate init /tmp/fab --example paper &&
        exec lotgate-sim run /tmp/fab/factory.toml --demand /tmp/fab/demand.csv
        --server lotgate:50051 --minutes "3650 d" --pace 20
    healthcheck:
      disable: true
    depends_on:
      lotgate:
        condition: service_healthy

  prometheus:
    image: prom/prometheus:v2.53.0
    ports: ["127.0.0.1:9090:9090"]
    volumes: [./prometheus:/etc/prometheus:ro]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:11.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_AUTH_BASIC_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/lotgate.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
    restart: unless-stopped

volumes:
  data:
