# YOUR RECEIVER GOES HERE. Until you fill one in, alerts show in Grafana and Alertmanager, and no one is told.
receivers:
  - name: team
    # webhook_configs:
    #   - url: https://hooks.example.com/rotorlife
    #
    # email_configs:
    #   - to: powerplant@example.com
    #     from: rotorlife@example.com
    #     smarthost: mail.example.com:587

route:
  receiver: team
  group_by: [engine]
  group_wait: 30s
  group_interval: 5m
  repeat_interval: 24h
  routes:
    # A part on the shelf has no engine.
    - matchers: ['engine = ""', 'part != ""']
      group_by: [part, serial]
    # A doubt is work for the day, not an outage.
    - matchers: ['alertname = "PartsInDoubt"']
      group_by: [alertname]
    # The services, and the state of the figures.
    - matchers: ['engine = ""']
      group_by: [alertname]
      repeat_interval: 4h

# By name, not by severity: labels that two alerts both lack count as equal.
inhibit_rules:
  - source_matchers: ['alertname =~ "PartExpired|PartCritical"']
    target_matchers: ['alertname = "PartWarning"']
    equal: [engine, part, serial]
  - source_matchers: ['alertname = "PartExpired"']
    target_matchers: ['alertname = "PartCritical"']
    equal: [engine, part, serial]
