groups:
  - name: pipeline
    rules:
      # An instance that has gone is no target any more, so `up` cannot tell of it.
      - alert: ServiceAbsent
        expr: >
          absent(rotorlife_stage_info{stage="ingest"})
          or absent(rotorlife_stage_info{stage="accumulator"})
          or absent(rotorlife_stage_info{stage="store"})
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No instance of the {{ $labels.stage }} service is running
          action: Read the end of its log, mend what it names, and start it.
          runbook_url: "{{ $externalLabels.repository_url }}docs/runbook.md#service-absent-or-down"

      - alert: ServiceDown
        expr: up{job="rotorlife"} == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The {{ $labels.service }} service at {{ $labels.instance }} does not answer
          action: Read its log. If it is frozen, kill it, since it may hold a lock on the store.
          runbook_url: "{{ $externalLabels.repository_url }}docs/runbook.md#service-absent-or-down"

      # A task cannot reach what it needs, or hangs, or comes round its loop and commits nothing.
      - alert: ServiceStalled
        expr: >
          group by (service, instance) (
            rotorlife_task_ready == 0
            or rotorlife_task_heartbeat_age_seconds > 5 * 60
            or (rotorlife_consumer_lag_messages > 0 unless time() - rotorlife_last_commit_timestamp_seconds < 5 * 60)
          )
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The {{ $labels.service }} service at {{ $labels.instance }} makes no progress
          action: Read its log, and check the broker and the store's disk.
          runbook_url: "{{ $externalLabels.repository_url }}docs/runbook.md#service-stalled"

      # Between its attempts a service may be ready and commit, so the rule above need not notice.
      - alert: ServiceRetrying
        expr: group by (service, instance, stage) (increase(rotorlife_retries_total[5m]) > 0)
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The {{ $labels.stage }} stage at {{ $labels.instance }} keeps failing and trying again
          action: Read the reason for each attempt in its log.
          runbook_url: "{{ $externalLabels.repository_url }}docs/runbook.md#service-retrying"

      # A message holds one sample or many thousand, so a backlog counts by its size or by its age.
      - alert: ServiceLagging
        expr: >
          sum by (stage) (rotorlife_consumer_lag_messages) > 10000
          or sum by (stage) (rotorlife_consumer_lag_messages) > 0
            and sum by (stage) (rate(rotorlife_latency_seconds_sum[5m]))
              / sum by (stage) (rate(rotorlife_latency_seconds_count[5m])) > 5 * 60
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The {{ $labels.stage }} service is {{ $value }} messages behind
          action: If the backlog is not shrinking, start more instances of it.
          runbook_url: "{{ $externalLabels.repository_url }}docs/runbook.md#service-lagging"

      # In this rule and the next, the second term is for an instance that had counted some before its first scrape.
      - alert: DeadLetters
        expr: >
          group by (stage) (
            increase(rotorlife_dead_letters_total[1h]) > 0
            or (rotorlife_dead_letters_total > 0 unless last_over_time(rotorlife_dead_letters_total[1d] offset 1h))
          )
        labels: { severity: warning }
        annotations:
          summary: The {{ $labels.stage }} service could not read some messages, and their samples are missing
          action: Find "dead letter" in its log, mend the producer, and send those samples again.
          runbook_url: "{{ $externalLabels.repository_url }}docs/runbook.md#dead-letters"

      - alert: InputRefused
        expr: >
          group by (source) (
            increase(rotorlife_refusals_total[1h]) > 0
            or (rotorlife_refusals_total > 0 unless last_over_time(rotorlife_refusals_total[1d] offset 1h))
          )
        labels: { severity: warning }
        annotations:
          summary: Input by {{ $labels.source }} was refused, and its flights are missing
          action: Find "refused" in the log of the ingest service, mend the cause, and send it again.
          runbook_url: "{{ $externalLabels.repository_url }}docs/runbook.md#input-refused"

      # These two may reach no one, but the dashboards show them.
      - alert: AlertmanagerDown
        expr: absent(up{job="alertmanager"} == 1)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Alertmanager does not answer, so no one is told of any alert
          action: Check its configuration with `amtool check-config`, and start it.
          runbook_url: "{{ $externalLabels.repository_url }}docs/runbook.md#alerts-are-not-delivered"

      - alert: NotificationsFailing
        expr: sum by (integration) (increase(alertmanager_notifications_failed_total[15m])) > 0
        labels: { severity: critical }
        annotations:
          summary: Alertmanager cannot deliver alerts by {{ $labels.integration }}
          action: Read its log, and mend the receiver.
          runbook_url: "{{ $externalLabels.repository_url }}docs/runbook.md#alerts-are-not-delivered"
