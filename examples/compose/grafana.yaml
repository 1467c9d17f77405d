apiVersion: 1

# In this file, `$$` stands for a `$` that is no environment variable.
datasources:
  - name: Tempo
    type: tempo
    uid: tempo
    access: proxy
    url: http://tempo:3200
    jsonData:
      tracesToLogsV2:
        datasourceUid: loki
        tags: [{ key: service.name, value: service_name }]
        spanStartTimeShift: -1m
        spanEndTimeShift: 1m
        # The ids are structured metadata, which Grafana's own query, a search of the line, would not find.
        customQuery: true
        query: '{$${__tags}} | trace_id="$${__span.traceId}" | span_id="$${__span.spanId}"'

  - name: Loki
    type: loki
    uid: loki
    access: proxy
    url: http://loki:3100
    jsonData:
      derivedFields:
        - { name: trace, matcherType: label, matcherRegex: trace_id, datasourceUid: tempo, url: "$${__value.raw}" }

  - name: Prometheus
    type: prometheus
    uid: prometheus
    access: proxy
    url: http://prometheus:9090
    jsonData:
      # spanlog/auto exports once a minute.
      timeInterval: 60s
