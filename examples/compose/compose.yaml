# A Collector in front of Jaeger (localhost:16686) and Grafana (localhost:3000) with Tempo, Loki and Prometheus.
# For a developer's machine: Grafana's login is admin and admin, and nothing is kept.
services:
  collector:
    image: otel/opentelemetry-collector-contrib:0.165.0
    command: [--config=/etc/collector.yaml]
    volumes: [./collector.yaml:/etc/collector.yaml:ro]
    ports: ["127.0.0.1:4317:4317", "127.0.0.1:4318:4318"]

  jaeger:
    image: jaegertracing/jaeger:2.12.0
    ports: ["127.0.0.1:16686:16686"]

  tempo:
    image: grafana/tempo:3.0.3
    command: [-config.file=/etc/tempo.yaml]
    volumes: [./tempo.yaml:/etc/tempo.yaml:ro]

  loki:
    image: grafana/loki:3.7.6
    command: [-config.file=/etc/loki.yaml]
    volumes: [./loki.yaml:/etc/loki.yaml:ro]

  prometheus:
    image: prom/prometheus:v3.14.0
    command: [--config.file=/etc/prometheus/prometheus.yml, --web.enable-otlp-receiver]

  grafana:
    image: grafana/grafana:13.2.0
    volumes: [./grafana.yaml:/etc/grafana/provisioning/datasources/datasources.yaml:ro]
    ports: ["127.0.0.1:3000:3000"]
