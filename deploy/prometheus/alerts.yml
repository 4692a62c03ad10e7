groups:
  - name: cogmac
    rules:
      # The guard steers the overlap to the limit, so the estimate alone is above it half the time.
      - alert: CogmacLimitExceeded
        expr: cogmac_channel_overlap_low_ratio > cogmac_channel_overlap_limit_ratio
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} overlaps the primary on {{ $labels.channel_hz }} Hz by more than its limit"

      - alert: CogmacRadioLost
        expr: cogmac_radio_up == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has lost its radio, and sends nothing"

      - alert: CogmacLinkDown
        expr: cogmac_link_up == 0 unless cogmac_radio_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has not heard its peer for five minutes"

      - alert: CogmacDeadlinesMissed
        expr: increase(cogmac_late_bursts_total[5m]) + increase(cogmac_missed_slots_total[5m]) > 30
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps missing deadlines: lighten its host, or lengthen mac.slot"

      - alert: CogmacNodeDown
        expr: up{job="cogmac"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer"
