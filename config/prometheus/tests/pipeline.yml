# promtool test rules config/prometheus/tests/pipeline.yml
# A case with no exp_alerts must not fire.
rule_files: [../rules/pipeline.yml]
evaluation_interval: 1m

tests:
  - name: each service goes away, but one of two accumulators is enough
    interval: 1m
    input_series:
      - { series: 'rotorlife_stage_info{stage="ingest"}', values: 1x10 stale }
      - { series: 'rotorlife_stage_info{stage="store"}', values: 1x10 stale }
      - { series: 'rotorlife_stage_info{stage="accumulator", instance="a"}', values: 1 stale }
      - { series: 'rotorlife_stage_info{stage="accumulator", instance="b"}', values: 1x10 stale }
    alert_rule_test:
      - { alertname: ServiceAbsent, eval_time: 15m }
      - alertname: ServiceAbsent
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: critical, stage: ingest }
            exp_annotations:
              summary: No instance of the ingest service is running
              action: Read the end of its log, mend what it names, and start it.
              runbook_url: docs/runbook.md#service-absent-or-down
          - exp_labels: { severity: critical, stage: accumulator }
            exp_annotations:
              summary: No instance of the accumulator service is running
              action: Read the end of its log, mend what it names, and start it.
              runbook_url: docs/runbook.md#service-absent-or-down
          - exp_labels: { severity: critical, stage: store }
            exp_annotations:
              summary: No instance of the store service is running
              action: Read the end of its log, mend what it names, and start it.
              runbook_url: docs/runbook.md#service-absent-or-down

  - name: an instance stops answering
    interval: 1m
    input_series:
      - { series: 'up{job="rotorlife", service="store", instance="a"}', values: 1 0x10 }
      - { series: 'up{job="rotorlife", service="store", instance="b"}', values: 1 0 0 1x10 }
      - { series: 'up{job="other"}', values: 0x10 }
    alert_rule_test:
      - { alertname: ServiceDown, eval_time: 5m }
      - alertname: ServiceDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, job: rotorlife, service: store, instance: a }
            exp_annotations:
              summary: The store service at a does not answer
              action: Read its log. If it is frozen, kill it, since it may hold a lock on the store.
              runbook_url: docs/runbook.md#service-absent-or-down

  - name: three ways to stall; being busy or idle is none
    interval: 1m
    input_series:
      - { series: 'rotorlife_task_ready{service="store", instance="unready", task="store"}', values: 1x5 0x20 }
      - series: 'rotorlife_task_heartbeat_age_seconds{service="store", instance="hung", task="life"}'
        values: 0+60x20
      - { series: 'rotorlife_consumer_lag_messages{service="store", instance="stuck"}', values: 5x20 }
      - { series: 'rotorlife_last_commit_timestamp_seconds{service="store", instance="stuck"}', values: 60x20 }
      - { series: 'rotorlife_consumer_lag_messages{service="store", instance="busy"}', values: 5x20 }
      - { series: 'rotorlife_last_commit_timestamp_seconds{service="store", instance="busy"}', values: 0+60x20 }
      - { series: 'rotorlife_consumer_lag_messages{service="store", instance="idle"}', values: 0x20 }
      - { series: 'rotorlife_last_commit_timestamp_seconds{service="store", instance="idle"}', values: 0x20 }
      - { series: 'rotorlife_task_ready{service="store", instance="idle", task="store"}', values: 1x20 }
      - { series: 'rotorlife_task_heartbeat_age_seconds{service="store", instance="idle", task="life"}', values: 1x20 }
    alert_rule_test:
      - { alertname: ServiceStalled, eval_time: 10m }
      - alertname: ServiceStalled
        eval_time: 11m
        exp_alerts:
          - exp_labels: { severity: critical, service: store, instance: unready }
            exp_annotations:
              summary: The store service at unready makes no progress
              action: Read its log, and check the broker and the store's disk.
              runbook_url: docs/runbook.md#service-stalled
          - exp_labels: { severity: critical, service: store, instance: hung }
            exp_annotations:
              summary: The store service at hung makes no progress
              action: Read its log, and check the broker and the store's disk.
              runbook_url: docs/runbook.md#service-stalled
          - exp_labels: { severity: critical, service: store, instance: stuck }
            exp_annotations:
              summary: The store service at stuck makes no progress
              action: Read its log, and check the broker and the store's disk.
              runbook_url: docs/runbook.md#service-stalled

  - name: a backlog is large, or old, or neither
    interval: 1m
    input_series:
      - { series: 'rotorlife_consumer_lag_messages{stage="ingest", instance="a"}', values: 6000x20 }
      - { series: 'rotorlife_consumer_lag_messages{stage="ingest", instance="b"}', values: 6000x20 }
      - { series: 'rotorlife_consumer_lag_messages{stage="store"}', values: 40x20 }
      - { series: 'rotorlife_latency_seconds_sum{stage="store"}', values: 0+4000x20 }
      - { series: 'rotorlife_latency_seconds_count{stage="store"}', values: 0+10x20 }
      - { series: 'rotorlife_consumer_lag_messages{stage="accumulator"}', values: 40x20 }
      - { series: 'rotorlife_latency_seconds_sum{stage="accumulator"}', values: 0+20x20 }
      - { series: 'rotorlife_latency_seconds_count{stage="accumulator"}', values: 0+10x20 }
    alert_rule_test:
      - { alertname: ServiceLagging, eval_time: 14m }
      - alertname: ServiceLagging
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: warning, stage: ingest }
            exp_annotations:
              summary: The ingest service is 12000 messages behind
              action: If the backlog is not shrinking, start more instances of it.
              runbook_url: docs/runbook.md#service-lagging
          - exp_labels: { severity: warning, stage: store }
            exp_annotations:
              summary: The store service is 40 messages behind
              action: If the backlog is not shrinking, start more instances of it.
              runbook_url: docs/runbook.md#service-lagging

  - name: a dead letter and a refusal, each for an hour
    interval: 1m
    input_series:
      - { series: 'rotorlife_dead_letters_total{stage="store"}', values: 0x69 1x70 }
      - { series: 'rotorlife_refusals_total{source="folder"}', values: 0x69 1x70 }
    alert_rule_test:
      - { alertname: DeadLetters, eval_time: 69m }
      - { alertname: DeadLetters, eval_time: 131m }
      - { alertname: InputRefused, eval_time: 69m }
      - { alertname: InputRefused, eval_time: 131m }
      - alertname: DeadLetters
        eval_time: 70m
        exp_alerts:
          - exp_labels: { severity: warning, stage: store }
            exp_annotations:
              summary: The store service could not read some messages, and their samples are missing
              action: Find "dead letter" in its log, mend the producer, and send those samples again.
              runbook_url: docs/runbook.md#dead-letters
      - alertname: InputRefused
        eval_time: 70m
        exp_alerts:
          - exp_labels: { severity: warning, source: folder }
            exp_annotations:
              summary: Input by folder was refused, and its flights are missing
              action: Find "refused" in the log of the ingest service, mend the cause, and send it again.
              runbook_url: docs/runbook.md#input-refused

  - name: the same, before the first scrape
    interval: 1m
    input_series:
      - { series: 'rotorlife_dead_letters_total{stage="ingest"}', values: 2x70 }
      - { series: 'rotorlife_refusals_total{source="http"}', values: 2x70 }
    alert_rule_test:
      - { alertname: DeadLetters, eval_time: 61m }
      - { alertname: InputRefused, eval_time: 61m }
      - alertname: DeadLetters
        eval_time: 0m
        exp_alerts:
          - exp_labels: { severity: warning, stage: ingest }
            exp_annotations:
              summary: The ingest service could not read some messages, and their samples are missing
              action: Find "dead letter" in its log, mend the producer, and send those samples again.
              runbook_url: docs/runbook.md#dead-letters
      - alertname: InputRefused
        eval_time: 0m
        exp_alerts:
          - exp_labels: { severity: warning, source: http }
            exp_annotations:
              summary: Input by http was refused, and its flights are missing
              action: Find "refused" in the log of the ingest service, mend the cause, and send it again.
              runbook_url: docs/runbook.md#input-refused

  - name: Alertmanager fails to deliver, and then stops
    interval: 1m
    input_series:
      - { series: 'up{job="alertmanager"}', values: 1x4 0x10 }
      - { series: 'alertmanager_notifications_failed_total{integration="webhook"}', values: 0 0 1 }
      - { series: 'alertmanager_notifications_failed_total{integration="email"}', values: 0 0 0 }
    alert_rule_test:
      - { alertname: NotificationsFailing, eval_time: 1m }
      - { alertname: AlertmanagerDown, eval_time: 9m }
      - alertname: NotificationsFailing
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: critical, integration: webhook }
            exp_annotations:
              summary: Alertmanager cannot deliver alerts by webhook
              action: Read its log, and mend the receiver.
              runbook_url: docs/runbook.md#alerts-are-not-delivered
      - alertname: AlertmanagerDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: Alertmanager does not answer, so no one is told of any alert
              action: Check its configuration with `amtool check-config`, and start it.
              runbook_url: docs/runbook.md#alerts-are-not-delivered

  - name: failing again and again alerts, and a broker's restart does not
    interval: 1m
    input_series:
      - { series: 'rotorlife_retries_total{service="ingest", instance="a", stage="ingest"}', values: 0+3x30 }
      - { series: 'rotorlife_retries_total{service="store", instance="b", stage="store"}', values: 0 20 40 60x30 }
    alert_rule_test:
      - { alertname: ServiceRetrying, eval_time: 15m }
      - alertname: ServiceRetrying
        eval_time: 17m
        exp_alerts:
          - exp_labels: { severity: warning, service: ingest, instance: a, stage: ingest }
            exp_annotations:
              summary: The ingest stage at a keeps failing and trying again
              action: Read the reason for each attempt in its log.
              runbook_url: docs/runbook.md#service-retrying
