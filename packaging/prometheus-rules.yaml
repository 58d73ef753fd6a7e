# Alert rules for stsvend. They expect its nodes to be scraped as the job `stsvend`.
groups:
  - name: stsvend
    rules:
      - alert: StsvendDown
        expr: up{job="stsvend"} == 0 or absent(up{job="stsvend"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Prometheus cannot reach stsvend {{ $labels.instance }}.

      - alert: StsvendDatabaseDown
        expr: stsvend_database_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot reach its database, so it cannot vend."

      - alert: StsvendCannotSell
        expr: stsvend_alert{code="EAlert.CannotSell"} == 1 unless ignoring (code, module) stsvend_database_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot vend, because of its database or a clock. /readyz says why."

      - alert: StsvendNoModule
        expr: max without (module) (stsvend_module_ready) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has no module that is ready, so it cannot vend."

      - alert: StsvendModuleDown
        expr: stsvend_module_ready == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Module {{ $labels.module }} is not ready. `stsvend status` says why.

      - alert: StsvendVendsFailing
        expr: |
          sum without (code) (rate(stsvend_refusals_total{code=~"ESm|EService"}[5m]))
            > 0.05 * sum without (call) (rate(stsvend_vends_total[5m]))
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: On {{ $labels.instance }}, the server or a module fails more than 1 call for every 20 vends.

      - alert: StsvendSlow
        expr: histogram_quantile(0.99, rate(stsvend_vend_duration_seconds_bucket[5m])) > 2.5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: On {{ $labels.instance }}, 1 vend in 100 takes over 2.5 seconds.

      - alert: StsvendQueueLong
        expr: stsvend_module_queue_depth > 25
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Requests are waiting for module {{ $labels.module }}. Consider adding another.

      - alert: StsvendLicenceRunningOut
        # The mean of each hour's fall, since a new licence would hide a trend.
        expr: |
          stsvend_module_transactions_left
            < 14 * 24 * avg_over_time(clamp_min(-delta(stsvend_module_transactions_left[1h]), 0)[1d:1h])
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: At the past day's pace, module {{ $labels.module }} uses up its licence within 14 days.

      - alert: StsvendLicenceSpent
        expr: stsvend_module_transactions_left == 0 or stsvend_licence_days_to_expiry <= 0
        labels: {severity: critical}
        annotations:
          summary: The licence of module {{ $labels.module }} is used up or has expired. Load a new one.

      - alert: StsvendExpiryImminent
        # A key that has expired is often kept on purpose, to move its meters to the next one.
        expr: |
          stsvend_key_days_to_expiry > 0 < 7
            or stsvend_licence_days_to_expiry > 0 < 7
            or stsvend_certificate_days_to_expiry < 7
        labels: {severity: critical}
        annotations:
          summary: A key, a licence or the certificate expires within 7 days. `stsvend status` says which.

      - alert: StsvendSignInsFailing
        expr: increase(stsvend_refusals_total{code="ESignin.Authentication"}[10m]) > 20
        labels: {severity: warning}
        annotations:
          summary: Many sign-ins have failed on {{ $labels.instance }}. Its log has their addresses.

      - alert: StsvendLogLinesDropped
        expr: increase(stsvend_log_lines_dropped_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: Whatever reads the log of {{ $labels.instance }} is not keeping up.

      - alert: StsvendNeedsAttention
        expr: stsvend_alert{code!~"EAlert.(ModuleAbsent|ModuleFaulty|CannotSell)"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} raises {{ $labels.code }}. `stsvend status` says what to do."

  - name: stsvend-users
    rules:
      # A user's series begins with its first vend on a node, so increase() would miss all before the next scrape.
      - record: stsvend:user_vends:hour
        expr: |
          sum by (job, user, call) (
            (stsvend_user_vends_total unless stsvend_user_vends_total offset 1h) and on (job, instance) (up offset 1h == 1)
              or increase(stsvend_user_vends_total[1h]))

      - record: stsvend:user_sales:hour
        expr: sum by (job, user) (stsvend:user_vends:hour{call="issueCreditToken"})

      - record: stsvend:user_engineering:hour
        expr: sum by (job, user) (stsvend:user_vends:hour{call!="issueCreditToken"})

      # The usual volume ends a day ago, so that what is unusual does not at once become usual.
      - alert: StsvendVendorVolumeUnusual
        expr: |
          stsvend:user_sales:hour > 100
            unless stsvend:user_sales:hour <= 3 * max_over_time(stsvend:user_sales:hour[7d] offset 1d)
            and on (job) count_over_time(stsvend:user_sales:hour[7d] offset 1d)
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: User {{ $labels.user }} has sold over three times as often in an hour as in any of the week before.

      - alert: StsvendEngineeringTokensUnusual
        expr: |
          stsvend:user_engineering:hour > 20
            unless stsvend:user_engineering:hour <= 3 * max_over_time(stsvend:user_engineering:hour[7d] offset 1d)
        labels: {severity: warning}
        annotations:
          summary: User {{ $labels.user }} has had an unusual number of engineering tokens in the past hour.
