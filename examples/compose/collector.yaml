receivers:
  otlp:
    protocols:
      grpc: { endpoint: "0.0.0.0:4317" }
      http: { endpoint: "0.0.0.0:4318" }

exporters:
  otlp_http/jaeger: { endpoint: "http://jaeger:4318" }
  otlp_http/tempo: { endpoint: "http://tempo:4318" }
  otlp_http/loki:
    endpoint: "http://loki:3100/otlp"
    # One request at a time keeps a backlog in order. Loki refuses what is far behind its stream.
    sending_queue: { num_consumers: 1 }
  otlp_http/prometheus: { endpoint: "http://prometheus:9090/api/v1/otlp" }

service:
  pipelines:
    traces: { receivers: [otlp], exporters: [otlp_http/jaeger, otlp_http/tempo] }
    logs: { receivers: [otlp], exporters: [otlp_http/loki] }
    metrics: { receivers: [otlp], exporters: [otlp_http/prometheus] }
