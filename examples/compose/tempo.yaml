server:
  http_listen_port: 3200

distributor:
  # By default a value is cut at 2,048 bytes, which is less than a stack with two causes.
  max_attribute_bytes: 1048576
  # Without this, a sender takes a rate limit for a refusal, and drops the spans.
  retry_after_on_resource_exhausted: 5s
  receivers:
    otlp:
      protocols:
        http: { endpoint: "0.0.0.0:4318" }

overrides:
  defaults:
    global: { max_bytes_per_trace: 50000000 }

storage:
  trace:
    backend: local
    wal: { path: /tmp/tempo/wal }
    local: { path: /tmp/tempo/blocks }
