# Thresholds are in the fleet file. These rules only read what the store service made of them.
groups:
  - name: parts
    rules:
      # While no instance exports life, each part keeps its last level: a restart is no reason to resolve an alert.
      - record: part:rotorlife_part_level:held
        expr: >
          max by (engine, part, serial) (rotorlife_part_level)
          or (part:rotorlife_part_level:held unless on () rotorlife_life_timestamp_seconds)

      # A part fires every level that it has reached, the worst first, and Alertmanager passes on the worst alone.
      - alert: PartExpired
        expr: part:rotorlife_part_level:held >= 3
        labels: { severity: critical }
        annotations:
          summary: >-
            {{ $labels.part }}{{ with $labels.serial }} {{ . }}{{ end }}
            {{ with $labels.engine }}in engine {{ . }}{{ else }}on the shelf{{ end }} has no life left
          description: &figures >-
            {{ $part := printf "{engine=%q,part=%q,serial=%q}" $labels.engine $labels.part $labels.serial -}}
            {{ with query (print "rotorlife_part_remaining_flights" $part) -}}
            Flights left: {{ first . | value | printf "%.0f" }}. {{ end -}}
            {{ with query (print "rotorlife_part_info" $part) -}}
            Reason: {{ first . | label "reason" }}.
            {{- if eq (first . | label "calibrated") "false" }} The profile is uncalibrated.{{ end }} {{ end -}}
            The figures are advisory.
          action: Check the part against its approved records before it flies again, and replace it if they agree.
          runbook_url: "{{ $externalLabels.repository_url }}docs/runbook.md#part-expired"

      - alert: PartCritical
        expr: part:rotorlife_part_level:held >= 2
        labels: { severity: critical }
        annotations:
          summary: >-
            {{ $labels.part }}{{ with $labels.serial }} {{ . }}{{ end }}
            {{ with $labels.engine }}in engine {{ . }}{{ else }}on the shelf{{ end }} is nearly out of life
          description: *figures
          action: Book its removal now, for before the lower end of its interval in `rotorlife status`.
          runbook_url: "{{ $externalLabels.repository_url }}docs/runbook.md#part-critical"

      - alert: PartWarning
        expr: part:rotorlife_part_level:held >= 1
        labels: { severity: warning }
        annotations:
          summary: >-
            {{ $labels.part }}{{ with $labels.serial }} {{ . }}{{ end }}
            {{ with $labels.engine }}in engine {{ . }}{{ else }}on the shelf{{ end }} has reached its warning level
          description: *figures
          action: Check its figures with `rotorlife status`, and plan its removal.
          runbook_url: "{{ $externalLabels.repository_url }}docs/runbook.md#part-warning"

      # By doubt and not by part: a feed that stops is one cause, however many parts it leaves in doubt.
      - record: doubt:rotorlife_parts_in_doubt:held
        expr: >
          max by (doubt) (rotorlife_parts_in_doubt)
          or (doubt:rotorlife_parts_in_doubt:held unless on () rotorlife_life_timestamp_seconds)

      # It waits, because a backfill leaves gaps until its last file is in.
      - alert: PartsInDoubt
        expr: doubt:rotorlife_parts_in_doubt:held > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "The level of {{ $value }} part(s) is in doubt: {{ $labels.doubt }}"
          description: >-
            {{ with query (printf "topk(10, count by (engine) (rotorlife_part_doubt{doubt=%q}))" $labels.doubt) -}}
            Among them are parts of{{ range sortByLabel "engine" . }} {{ or .Labels.engine "the shelf" }};{{ end }} {{ end -}}
            `rotorlife status` lists them all.
          action: Read the cause under the table of `rotorlife status`, and settle it as that sentence says.
          runbook_url: "{{ $externalLabels.repository_url }}docs/runbook.md#parts-in-doubt"

  - name: engines
    rules:
      - record: engine:rotorlife_engine_alert:held
        expr: >
          max by (engine, reason) (rotorlife_engine_alert) == 1
          or (engine:rotorlife_engine_alert:held unless on () rotorlife_life_timestamp_seconds)

      - alert: EngineExceedance
        expr: engine:rotorlife_engine_alert:held{reason="exceedance"}
        labels: { severity: critical }
        annotations:
          summary: Engine {{ $labels.engine }} went over its N2 or EGT limit
          action: Find the run with `rotorlife flights`, and inspect the engine as its manual requires.
          runbook_url: "{{ $externalLabels.repository_url }}docs/runbook.md#exceedance"

      - alert: EngineCostlyFlight
        expr: engine:rotorlife_engine_alert:held{reason="costly_flight"}
        labels: { severity: warning }
        annotations:
          summary: A flight of engine {{ $labels.engine }} cost far more life than its usual
          action: See what cost most with `rotorlife explain`, and whether the engine or a sensor is at fault.
          runbook_url: "{{ $externalLabels.repository_url }}docs/runbook.md#costly-flight"

      - alert: EngineLongRun
        expr: engine:rotorlife_engine_alert:held{reason="long_run"}
        labels: { severity: warning }
        annotations:
          summary: Engine {{ $labels.engine }} has a long or costly open run, which is not charged yet
          action: Read the cause under the table of `rotorlife status`, and check the engine's feed.
          runbook_url: "{{ $externalLabels.repository_url }}docs/runbook.md#long-run"

      - alert: EngineLowMargin
        expr: engine:rotorlife_engine_alert:held{reason="low_margin"}
        labels: { severity: warning }
        annotations:
          summary: Engine {{ $labels.engine }} has little EGT margin left
          action: See in `rotorlife trend` when it will be gone, and plan a wash or a shop visit.
          runbook_url: "{{ $externalLabels.repository_url }}docs/runbook.md#low-margin"

      - alert: EnginePoorData
        expr: engine:rotorlife_engine_alert:held{reason="poor_data"}
        labels: { severity: warning }
        annotations:
          summary: Much of the recent data of engine {{ $labels.engine }} is repaired, cut short or unusable
          action: Read the flags in `rotorlife flights`, and have the sensor or the recorder checked.
          runbook_url: "{{ $externalLabels.repository_url }}docs/runbook.md#poor-data"

      # An engine on a live feed is heard from, even if the feed replays old flights.
      - alert: EngineSilent
        expr: engine:rotorlife_engine_alert:held{reason="silent"} unless on (engine) rotorlife_engine_running
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Engine {{ $labels.engine }} has not been heard from
          action: If it is flying, find its recordings, since its parts have less life left than is shown.
          runbook_url: "{{ $externalLabels.repository_url }}docs/runbook.md#silent-engine"

  - name: figures
    rules:
      - alert: LifeFiguresAbsent
        expr: absent(rotorlife_life_timestamp_seconds)
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: No service exports remaining life, so no new alert for a part or an engine can fire
          action: Read the log of the store service. Until it is back, use `rotorlife status --check`.
          runbook_url: "{{ $externalLabels.repository_url }}docs/runbook.md#life-figures-absent-or-stale"

      - alert: LifeFiguresStale
        expr: time() - max(rotorlife_life_timestamp_seconds) > 15 * 60
        labels: { severity: critical }
        annotations:
          summary: Remaining life was last worked out {{ $value | humanizeDuration }} ago
          action: Look for "remaining life is out of date" in the log of the store service.
          runbook_url: "{{ $externalLabels.repository_url }}docs/runbook.md#life-figures-absent-or-stale"

      - alert: FleetFileNotInForce
        expr: max by (cause) (rotorlife_fleet_file_error) == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: The fleet file is not in force as it is written
          action: >-
            {{ if eq $labels.cause "refused" }}Mend the line that the service's log names.
            {{- else }}Run `rotorlife recompute`, which puts the history under the profiles that it names.{{ end }}
          runbook_url: "{{ $externalLabels.repository_url }}docs/runbook.md#fleet-file-not-in-force"

      - alert: AlertsOmitted
        expr: max(rotorlife_part_alerts_omitted + rotorlife_engine_alerts_omitted) > 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $value }} parts and engines are past a threshold and have no alert of their own"
          action: List them with `rotorlife status`. Correct the thresholds, or raise --metrics-engines.
          runbook_url: "{{ $externalLabels.repository_url }}docs/runbook.md#alerts-omitted"
