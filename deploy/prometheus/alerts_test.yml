# promtool test rules alerts_test.yml. In each case the node "bad" must fire and "good" must not.
rule_files: [alerts.yml]
evaluation_interval: 30s

tests:
  - interval: 1m
    input_series:
      - {series: 'cogmac_channel_overlap_low_ratio{instance="bad",channel_hz="915250000"}', values: 0.27x10}
      - {series: 'cogmac_channel_overlap_limit_ratio{instance="bad",channel_hz="915250000"}', values: 0.25x10}
      - {series: 'cogmac_channel_overlap_low_ratio{instance="good",channel_hz="915250000"}', values: 0.24x10}
      - {series: 'cogmac_channel_overlap_limit_ratio{instance="good",channel_hz="915250000"}', values: 0.25x10}
    alert_rule_test:
      - alertname: CogmacLimitExceeded
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, instance: bad, channel_hz: "915250000"}
            exp_annotations: {summary: bad overlaps the primary on 915250000 Hz by more than its limit}

  - interval: 1m
    input_series:
      - {series: 'cogmac_radio_up{instance="bad"}', values: 1 0x10}
      - {series: 'cogmac_radio_up{instance="good"}', values: 1x11}
    alert_rule_test:
      - alertname: CogmacRadioLost
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, instance: bad}
            exp_annotations: {summary: "bad has lost its radio, and sends nothing"}

  - interval: 1m
    input_series:
      - {series: 'cogmac_link_up{instance="bad"}', values: 0x10}
      - {series: 'cogmac_link_up{instance="good"}', values: 0 0 0 1 0 0 0 1 1 1}
      # A lost radio has its own alert.
      - {series: 'cogmac_link_up{instance="unplugged"}', values: 0x10}
      - {series: 'cogmac_radio_up{instance="unplugged"}', values: 0x10}
    alert_rule_test:
      - alertname: CogmacLinkDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: bad has not heard its peer for five minutes}

  - interval: 1m
    input_series:
      - {series: 'cogmac_late_bursts_total{instance="bad"}', values: 0+5x15}
      - {series: 'cogmac_missed_slots_total{instance="bad"}', values: 0+5x15}
      - {series: 'cogmac_late_bursts_total{instance="good"}', values: 0+1x15}
      - {series: 'cogmac_missed_slots_total{instance="good"}', values: 0x15}
    alert_rule_test:
      - alertname: CogmacDeadlinesMissed
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: "bad keeps missing deadlines: lighten its host, or lengthen mac.slot"}

  - interval: 1m
    input_series:
      - {series: 'up{job="cogmac",instance="bad"}', values: 0x5}
      - {series: 'up{job="cogmac",instance="good"}', values: 1x5}
    alert_rule_test:
      - alertname: CogmacNodeDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, job: cogmac, instance: bad}
            exp_annotations: {summary: bad does not answer}
