receivers:
  otlp:
    protocols:
      grpc: { endpoint: "0.0.0.0:4317" }
      http: { endpoint: "0.0.0.0:4318" }

exporters:
  otlp_http/jaeger: { endpoint: "http://jaeger:4318" }
  otlp_http/tempo: { endpoint: "http://tempo:4318" }
  otlp_http/loki: { endpoint: "http://loki:3100/otlp" }

service:
  pipelines:
    traces: { receivers: [otlp], exporters: [otlp_http/jaeger, otlp_http/tempo] }
    logs: { receivers: [otlp], exporters: [otlp_http/loki] }
