# A Collector that keeps a whole trace, across services, if any span failed or it was slow, and 1% of the rest.
# Every span of a trace must reach the same Collector, and the services must not sample at the head.
receivers:
  otlp:
    protocols:
      http: { endpoint: "localhost:4318" }

processors:
  tail_sampling:
    # Longer than the slowest request plus the services' batch delay, which is 5 s by default.
    decision_wait: 15s
    policies:
      - { name: failed, type: status_code, status_code: { status_codes: [ERROR] } }
      - { name: slow, type: latency, latency: { threshold_ms: 1000 } }
      - { name: some, type: probabilistic, probabilistic: { sampling_percentage: 1 } }

exporters:
  otlp_http: { endpoint: "http://jaeger:4318" }

service:
  pipelines:
    traces: { receivers: [otlp], processors: [tail_sampling], exporters: [otlp_http] }
