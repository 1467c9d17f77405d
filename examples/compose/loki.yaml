auth_enabled: false

server:
  http_listen_port: 3100
  grpc_server_max_recv_msg_size: 16777216
  grpc_server_max_send_msg_size: 16777216

common:
  instance_addr: 127.0.0.1
  path_prefix: /tmp/loki
  replication_factor: 1
  ring: { kvstore: { store: inmemory } }
  storage:
    filesystem: { chunks_directory: /tmp/loki/chunks, rules_directory: /tmp/loki/rules }

# The default list has service.instance.id, which makes a stream of each process.
distributor:
  otlp_config:
    default_resource_attributes_as_index_labels: [service.name, service.namespace, deployment.environment.name]

# A log may be half of this behind its stream, as those of an old spool are.
ingester:
  max_chunk_age: 48h

schema_config:
  configs:
    - { from: "2024-01-01", store: tsdb, object_store: filesystem, schema: v13, index: { prefix: index_, period: 24h } }

# Room for spanlog's largest record, 1 MiB, whose error may stand in it twice.
limits_config:
  max_line_size: 2MB
  max_structured_metadata_size: 8MB
  max_structured_metadata_entries_count: 500000
  ingestion_rate_mb: 32
  ingestion_burst_size_mb: 64
  per_stream_rate_limit: 32MB
  per_stream_rate_limit_burst: 64MB
