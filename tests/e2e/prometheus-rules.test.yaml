# For `promtool test rules`. Each case lists every alert that fires, so all the others must be silent.
rule_files: [../../packaging/prometheus-rules.yaml]
evaluation_interval: 1m

tests:
  - name: nothing is scraped
    promql_expr_test:
      - expr: &firing count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 5m
        exp_samples: [{labels: '{alertname="StsvendDown"}', value: 1}]

  - name: a healthy node, whose licence is topped up and which keeps an expired key
    interval: 1m
    input_series:
      - &up {series: 'up{job="stsvend"}', values: 1x200}
      - {series: stsvend_database_up, values: 1x10 0 1x189}
      - {series: 'stsvend_module_ready{module="a"}', values: 1x200}
      - {series: 'stsvend_module_transactions_left{module="a"}', values: 900000-10x99 2000000-10x100}
      - {series: 'stsvend_key_days_to_expiry{module="a",key="600001/1"}', values: -400x200}
      - {series: stsvend_certificate_days_to_expiry, values: 90x200}
      - {series: 'stsvend_vends_total{call="issueCreditToken"}', values: 0+100x200}
      - {series: 'stsvend_refusals_total{code="ESm"}', values: 0+1x200}
      - {series: 'stsvend_refusals_total{code="EParamRange"}', values: 0+50x200}
    promql_expr_test:
      - {expr: *firing, eval_time: 11m, exp_samples: []}
      - {expr: *firing, eval_time: 200m, exp_samples: []}

  - name: one module goes, and then the other and the database
    interval: 1m
    input_series:
      - *up
      - {series: stsvend_database_up, values: 1x10 0x20}
      - {series: 'stsvend_module_ready{module="a"}', values: 0x30}
      - {series: 'stsvend_module_ready{module="b"}', values: 1x10 0x20}
      - {series: 'stsvend_alert{module="a",code="EAlert.ModuleAbsent"}', values: 1x30}
      - {series: 'stsvend_alert{code="EAlert.CannotSell"}', values: _x11 1x19}
    promql_expr_test:
      - {expr: *firing, eval_time: 9m, exp_samples: [{labels: '{alertname="StsvendModuleDown"}', value: 1}]}
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="StsvendModuleDown"}', value: 2}
          - {labels: '{alertname="StsvendNoModule"}', value: 1}
          - {labels: '{alertname="StsvendDatabaseDown"}', value: 1}

  - name: a clock stops a node whose log is not read
    interval: 1m
    input_series:
      - *up
      - {series: stsvend_database_up, values: 1x30}
      - {series: 'stsvend_alert{code="EAlert.CannotSell"}', values: 1x30}
      - {series: 'stsvend_alert{code="EAlert.ClockSkew"}', values: 1x30}
      - {series: stsvend_log_lines_dropped_total, values: 0+5x30}
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="StsvendCannotSell"}', value: 1}
          - {labels: '{alertname="StsvendNeedsAttention"}', value: 1}
          - {labels: '{alertname="StsvendLogLinesDropped"}', value: 1}

  - name: overload, and someone guessing passwords
    interval: 1m
    input_series:
      - *up
      - {series: 'stsvend_vends_total{call="issueCreditToken"}', values: 0+100x30}
      - {series: 'stsvend_refusals_total{code="EService"}', values: 0+10x30}
      - {series: 'stsvend_refusals_total{code="ESignin.Authentication"}', values: 0+5x30}
      - {series: 'stsvend_module_queue_depth{module="a"}', values: 40x30}
      - {series: 'stsvend_vend_duration_seconds_bucket{le="2.5"}', values: 0+90x30}
      - {series: 'stsvend_vend_duration_seconds_bucket{le="5"}', values: 0+100x30}
      - {series: 'stsvend_vend_duration_seconds_bucket{le="+Inf"}', values: 0+100x30}
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="StsvendVendsFailing"}', value: 1}
          - {labels: '{alertname="StsvendSlow"}', value: 1}
          - {labels: '{alertname="StsvendQueueLong"}', value: 1}
          - {labels: '{alertname="StsvendSignInsFailing"}', value: 1}

  - name: licences and keys run out
    interval: 1m
    input_series:
      - *up
      - {series: 'stsvend_module_transactions_left{module="a"}', values: 100000-10x200}
      - {series: 'stsvend_module_transactions_left{module="b"}', values: 0x200}
      - {series: 'stsvend_licence_days_to_expiry{module="c"}', values: -1x200}
      - {series: 'stsvend_key_days_to_expiry{module="a",key="600001/1"}', values: 3x200}
      - {series: stsvend_certificate_days_to_expiry, values: 3x200}
      - {series: 'stsvend_alert{module="a",code="EAlert.KeyExpiry"}', values: 1x200}
    promql_expr_test:
      - expr: *firing
        eval_time: 200m
        exp_samples:
          - {labels: '{alertname="StsvendLicenceRunningOut"}', value: 1}
          - {labels: '{alertname="StsvendLicenceSpent"}', value: 2}
          - {labels: '{alertname="StsvendExpiryImminent"}', value: 2}
          - {labels: '{alertname="StsvendNeedsAttention"}', value: 1}

  - name: on the second day, one vendor sells five times as much on two nodes, and a new one sells much
    interval: 5m
    input_series:
      - {series: 'up{job="stsvend",instance="a"}', values: 1x340}
      - {series: 'up{job="stsvend",instance="b"}', values: 1x340}
      - series: 'stsvend_user_vends_total{job="stsvend",instance="a",user="thief",call="issueCreditToken"}'
        values: 0+10x312 3145+25x27
      - series: 'stsvend_user_vends_total{job="stsvend",instance="b",user="thief",call="issueCreditToken"}'
        values: _x313 25+25x27
      - series: 'stsvend_user_vends_total{job="stsvend",instance="a",user="busy",call="issueCreditToken"}'
        values: 0+500x312 1000+1000x27
      - series: 'stsvend_user_vends_total{job="stsvend",instance="a",user="small",call="issueCreditToken"}'
        values: 1x312 6+5x27
      - series: 'stsvend_user_vends_total{job="stsvend",instance="a",user="new",call="issueCreditToken"}'
        values: _x313 20+20x27
    promql_expr_test:
      - {expr: *firing, eval_time: 3h, exp_samples: []}
      - {expr: *firing, eval_time: 26h, exp_samples: []}
      - expr: &users count by (alertname, user) (ALERTS{alertstate="firing"})
        eval_time: 28h
        exp_samples:
          - {labels: '{alertname="StsvendVendorVolumeUnusual",user="thief"}', value: 1}
          - {labels: '{alertname="StsvendVendorVolumeUnusual",user="new"}', value: 1}

  - name: a burst of engineering tokens between two scrapes, beside a workshop that always has many
    interval: 5m
    input_series:
      - {series: 'up{job="stsvend",instance="a"}', values: 1x340}
      - series: 'stsvend_user_vends_total{job="stsvend",instance="a",user="workshop",call="issueKeyChangeTokens"}'
        values: 0+5x340
      - series: 'stsvend_user_vends_total{job="stsvend",instance="a",user="fitter",call="issueMseToken"}'
        values: _x313 3x27
      - series: 'stsvend_user_vends_total{job="stsvend",instance="a",user="thief",call="issueMseToken"}'
        values: _x313 40x27
    promql_expr_test:
      - {expr: *firing, eval_time: 26h, exp_samples: []}
      - expr: *users
        eval_time: 26h30m
        exp_samples: [{labels: '{alertname="StsvendEngineeringTokensUnusual",user="thief"}', value: 1}]
      - {expr: *firing, eval_time: 28h, exp_samples: []}

  - name: what a node had counted before it was first scraped is no burst
    interval: 1m
    input_series:
      - {series: 'up{job="stsvend",instance="a"}', values: 1x90}
      - {series: 'stsvend_user_vends_total{job="stsvend",instance="a",user="fitter",call="issueMseToken"}', values: 900x90}
    promql_expr_test:
      - {expr: *firing, eval_time: 10m, exp_samples: []}
      - {expr: *firing, eval_time: 61m, exp_samples: []}
