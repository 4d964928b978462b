# promtool test rules config/prometheus/tests/life.yml
# A case with no exp_alerts must not fire.
rule_files: [../rules/life.yml]
evaluation_interval: 1m

tests:
  - name: a part passes through the levels, and is replaced
    interval: 1m
    input_series:
      - { series: 'rotorlife_life_timestamp_seconds', values: 0+60x4 }
      - { series: 'rotorlife_part_level{engine="E1", part="hpt_disc", serial="D1"}', values: 0 1 2 3 stale }
      - series: 'rotorlife_part_remaining_flights{engine="E1", part="hpt_disc", serial="D1"}'
        values: 501 499.6 100 0 stale
      - series: 'rotorlife_part_info{engine="E1", part="hpt_disc", serial="D1", reason="its reason", calibrated="false"}'
        values: 1x3 stale
    alert_rule_test:
      - { alertname: PartWarning, eval_time: 0m }
      - { alertname: PartWarning, eval_time: 4m }
      - { alertname: PartCritical, eval_time: 1m }
      - { alertname: PartCritical, eval_time: 4m }
      - { alertname: PartExpired, eval_time: 2m }
      - { alertname: PartExpired, eval_time: 4m }
      - alertname: PartWarning
        eval_time: 1m
        exp_alerts:
          - exp_labels: { severity: warning, engine: E1, part: hpt_disc, serial: D1 }
            exp_annotations:
              summary: hpt_disc D1 in engine E1 has reached its warning level
              description: 'Flights left: 500. Reason: its reason. The profile is uncalibrated. The figures are advisory.'
              action: Check its figures with `rotorlife status`, and plan its removal.
              runbook_url: docs/runbook.md#part-warning
      - alertname: PartCritical
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: critical, engine: E1, part: hpt_disc, serial: D1 }
            exp_annotations:
              summary: hpt_disc D1 in engine E1 is nearly out of life
              description: 'Flights left: 100. Reason: its reason. The profile is uncalibrated. The figures are advisory.'
              action: Book its removal now, for before the lower end of its interval in `rotorlife status`.
              runbook_url: docs/runbook.md#part-critical
      - alertname: PartExpired
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: critical, engine: E1, part: hpt_disc, serial: D1 }
            exp_annotations:
              summary: hpt_disc D1 in engine E1 has no life left
              description: 'Flights left: 0. Reason: its reason. The profile is uncalibrated. The figures are advisory.'
              action: Check the part against its approved records before it flies again, and replace it if they agree.
              runbook_url: docs/runbook.md#part-expired

  - name: alerts hold while nothing exports life, and end when the next instance says so
    interval: 1m
    input_series:
      - { series: 'rotorlife_life_timestamp_seconds{instance="a"}', values: 0 stale }
      - { series: 'rotorlife_part_level{instance="a", engine="E1", part="hpt_blade"}', values: 1 stale }
      - { series: 'rotorlife_engine_alert{instance="a", engine="E1", reason="exceedance"}', values: 1 stale }
      - { series: 'rotorlife_life_timestamp_seconds{instance="b"}', values: _x60 3600+60x2 }
      - { series: 'rotorlife_part_level{instance="b", engine="E1", part="hpt_blade"}', values: _x60 1 0 }
      - { series: 'rotorlife_engine_alert{instance="b", engine="E1", reason="exceedance"}', values: _x60 1 0 }
    alert_rule_test:
      - alertname: PartWarning
        eval_time: 59m
        exp_alerts:
          - exp_labels: { severity: warning, engine: E1, part: hpt_blade }
            exp_annotations:
              summary: hpt_blade in engine E1 has reached its warning level
              description: The figures are advisory.
              action: Check its figures with `rotorlife status`, and plan its removal.
              runbook_url: docs/runbook.md#part-warning
      - alertname: EngineExceedance
        eval_time: 59m
        exp_alerts:
          - exp_labels: { severity: critical, engine: E1, reason: exceedance }
            exp_annotations:
              summary: Engine E1 went over its N2 or EGT limit
              action: Find the run with `rotorlife flights`, and inspect the engine as its manual requires.
              runbook_url: docs/runbook.md#exceedance
      - alertname: LifeFiguresAbsent
        eval_time: 11m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: No service exports remaining life, so no new alert for a part or an engine can fire
              action: Read the log of the store service. Until it is back, use `rotorlife status --check`.
              runbook_url: docs/runbook.md#life-figures-absent-or-stale
      - { alertname: LifeFiguresAbsent, eval_time: 10m }
      - { alertname: LifeFiguresAbsent, eval_time: 60m }
      - { alertname: PartWarning, eval_time: 61m }
      - { alertname: EngineExceedance, eval_time: 61m }

  - name: for a moment, the old instance and the new both have a part on the shelf
    interval: 1m
    input_series:
      - { series: 'rotorlife_life_timestamp_seconds', values: 0 }
      - { series: 'rotorlife_part_level{instance="a", part="hpt_disc", serial="D2"}', values: 3 }
      - { series: 'rotorlife_part_level{instance="b", part="hpt_disc", serial="D2"}', values: 3 }
    alert_rule_test:
      - alertname: PartExpired
        eval_time: 0m
        exp_alerts:
          - exp_labels: { severity: critical, part: hpt_disc, serial: D2 }
            exp_annotations:
              summary: hpt_disc D2 on the shelf has no life left
              description: The figures are advisory.
              action: Check the part against its approved records before it flies again, and replace it if they agree.
              runbook_url: docs/runbook.md#part-expired

  - name: a doubt alerts once for all its parts, holds through a restart, and ends when it is settled
    interval: 1m
    input_series:
      - { series: 'rotorlife_life_timestamp_seconds', values: 0+60x20 stale _x9 1860+60x2 }
      - { series: 'rotorlife_parts_in_doubt{doubt="stale_data"}', values: 3x20 stale _x9 3 0 0 }
      - { series: 'rotorlife_parts_in_doubt{doubt="data_gap"}', values: 2x5 0x14 stale }
      - { series: 'rotorlife_part_doubt{engine="E2", part="hpt_disc", doubt="stale_data"}', values: 1x20 stale }
      - { series: 'rotorlife_part_doubt{engine="E1", part="hpt_disc", doubt="stale_data"}', values: 1x20 stale }
      - { series: 'rotorlife_part_doubt{engine="E1", part="hpt_blade", doubt="stale_data"}', values: 1x20 stale }
    alert_rule_test:
      - { alertname: PartsInDoubt, eval_time: 14m }
      - { alertname: PartsInDoubt, eval_time: 32m }
      - alertname: PartsInDoubt
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: warning, doubt: stale_data }
            exp_annotations:
              summary: "The level of 3 part(s) is in doubt: stale_data"
              description: Among them are parts of E1; E2; `rotorlife status` lists them all.
              action: Read the cause under the table of `rotorlife status`, and settle it as that sentence says.
              runbook_url: docs/runbook.md#parts-in-doubt
      - alertname: PartsInDoubt
        eval_time: 29m
        exp_alerts:
          - exp_labels: { severity: warning, doubt: stale_data }
            exp_annotations:
              summary: "The level of 3 part(s) is in doubt: stale_data"
              description: "`rotorlife status` lists them all."
              action: Read the cause under the table of `rotorlife status`, and settle it as that sentence says.
              runbook_url: docs/runbook.md#parts-in-doubt

  - name: each reason of an engine has its own alert
    interval: 1m
    input_series:
      - { series: 'rotorlife_life_timestamp_seconds', values: 0+60x2 }
      - { series: 'rotorlife_engine_alert{engine="E1", reason="costly_flight"}', values: 0 1 0 }
      - { series: 'rotorlife_engine_alert{engine="E1", reason="poor_data"}', values: 0 0 1 }
    alert_rule_test:
      - { alertname: EngineCostlyFlight, eval_time: 0m }
      - { alertname: EngineCostlyFlight, eval_time: 2m }
      - { alertname: EnginePoorData, eval_time: 1m }
      - { alertname: EngineExceedance, eval_time: 1m }
      - { alertname: EngineExceedance, eval_time: 2m }
      - alertname: EngineCostlyFlight
        eval_time: 1m
        exp_alerts:
          - exp_labels: { severity: warning, engine: E1, reason: costly_flight }
            exp_annotations:
              summary: A flight of engine E1 cost far more life than its usual
              action: See what cost most with `rotorlife explain`, and whether the engine or a sensor is at fault.
              runbook_url: docs/runbook.md#costly-flight
      - alertname: EnginePoorData
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: warning, engine: E1, reason: poor_data }
            exp_annotations:
              summary: Much of the recent data of engine E1 is repaired, cut short or unusable
              action: Read the flags in `rotorlife flights`, and have the sensor or the recorder checked.
              runbook_url: docs/runbook.md#poor-data

  - name: an engine is silent unless it is on a live feed
    interval: 1m
    input_series:
      - { series: 'rotorlife_life_timestamp_seconds', values: 0+60x20 }
      - { series: 'rotorlife_engine_alert{engine="E1", reason="silent"}', values: 1x20 }
      - { series: 'rotorlife_engine_alert{engine="E2", reason="silent"}', values: 1x20 }
      - { series: 'rotorlife_engine_running{engine="E2"}', values: 0x20 }
      - { series: 'rotorlife_engine_alert{engine="E3", reason="silent"}', values: 0x20 }
    alert_rule_test:
      - { alertname: EngineSilent, eval_time: 14m }
      - alertname: EngineSilent
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, engine: E1, reason: silent }
            exp_annotations:
              summary: Engine E1 has not been heard from
              action: If it is flying, find its recordings, since its parts have less life left than is shown.
              runbook_url: docs/runbook.md#silent-engine

  - name: the figures stop being renewed
    interval: 1m
    input_series:
      - { series: 'rotorlife_life_timestamp_seconds', values: 0x20 1260 }
    alert_rule_test:
      - { alertname: LifeFiguresStale, eval_time: 15m }
      - { alertname: LifeFiguresStale, eval_time: 21m }
      - alertname: LifeFiguresStale
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: Remaining life was last worked out 16m 0s ago
              action: Look for "remaining life is out of date" in the log of the store service.
              runbook_url: docs/runbook.md#life-figures-absent-or-stale

  - name: the fleet file is wrong for a moment, and then for good
    interval: 1m
    input_series:
      - { series: 'rotorlife_fleet_file_error{instance="a", cause="refused"}', values: 1 0 1 1 1 }
      - { series: 'rotorlife_fleet_file_error{instance="b", cause="refused"}', values: 0x4 }
      - { series: 'rotorlife_fleet_file_error{instance="b", cause="needs_recompute"}', values: 0 0 1 1 1 }
    alert_rule_test:
      - { alertname: FleetFileNotInForce, eval_time: 0m }
      - { alertname: FleetFileNotInForce, eval_time: 3m }
      - alertname: FleetFileNotInForce
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: critical, cause: refused }
            exp_annotations:
              summary: The fleet file is not in force as it is written
              action: Mend the line that the service's log names.
              runbook_url: docs/runbook.md#fleet-file-not-in-force
          - exp_labels: { severity: critical, cause: needs_recompute }
            exp_annotations:
              summary: The fleet file is not in force as it is written
              action: Run `rotorlife recompute`, which puts the history under the profiles that it names.
              runbook_url: docs/runbook.md#fleet-file-not-in-force

  - name: more alerts than there is room for
    interval: 1m
    input_series:
      - { series: 'rotorlife_part_alerts_omitted', values: 0 7 }
      - { series: 'rotorlife_engine_alerts_omitted', values: 0 2 }
    alert_rule_test:
      - { alertname: AlertsOmitted, eval_time: 0m }
      - alertname: AlertsOmitted
        eval_time: 1m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: 9 parts and engines are past a threshold and have no alert of their own
              action: List them with `rotorlife status`. Correct the thresholds, or raise --metrics-engines.
              runbook_url: docs/runbook.md#alerts-omitted

  - name: an open run goes on and on
    interval: 1m
    input_series:
      - { series: rotorlife_life_timestamp_seconds, values: 0+60x5 }
      - { series: 'rotorlife_engine_alert{engine="E1", reason="long_run"}', values: 0 0 1 1 }
    alert_rule_test:
      - { alertname: EngineLongRun, eval_time: 1m }
      - alertname: EngineLongRun
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: warning, engine: E1, reason: long_run }
            exp_annotations:
              summary: Engine E1 has a long or costly open run, which is not charged yet
              action: Read the cause under the table of `rotorlife status`, and check the engine's feed.
              runbook_url: docs/runbook.md#long-run

  - name: the EGT margin runs low
    interval: 1m
    input_series:
      - { series: rotorlife_life_timestamp_seconds, values: 0+60x5 }
      - { series: 'rotorlife_engine_alert{engine="E1", reason="low_margin"}', values: 0 0 1 1 }
    alert_rule_test:
      - { alertname: EngineLowMargin, eval_time: 1m }
      - alertname: EngineLowMargin
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: warning, engine: E1, reason: low_margin }
            exp_annotations:
              summary: Engine E1 has little EGT margin left
              action: See in `rotorlife trend` when it will be gone, and plan a wash or a shop visit.
              runbook_url: docs/runbook.md#low-margin
