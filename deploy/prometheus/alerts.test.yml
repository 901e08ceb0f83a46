# promtool test rules deploy/prometheus/alerts.test.yml
rule_files: [alerts.yml]
tests:
  - name: every alert is quiet for an hour of health, and fires in the hour of trouble after it
    interval: 1m
    input_series:
      - series: quadrille_outbox_age_seconds{quadrille_service="order"}
        values: 1x60 90x60
      - series: quadrille_consumer_lag{messaging_consumer_group_name="order"}
        values: 10x60 5000x60
      - series: quadrille_jobs{quadrille_service="order", quadrille_state="dead"}
        values: 0x60 1x60
      - series: quadrille_jobs{quadrille_service="order", quadrille_state="scheduled"}
        values: 500x121
      - series: quadrille_branches_in_doubt{quadrille_service="order", quadrille_database="order"}
        values: 0x60 2x60
      - series: quadrille_retries_total{quadrille_service="order", quadrille_event_type="payment.failed"}
        values: 0+1x60 120+60x60
      - series: quadrille_handler_duration_seconds_bucket{quadrille_handler_kind="step", le="1"}
        values: 0+100x60 6000x60
      - series: quadrille_handler_duration_seconds_bucket{quadrille_handler_kind="step", le="5"}
        values: 0+100x121
      - series: quadrille_handler_duration_seconds_bucket{quadrille_handler_kind="step", le="+Inf"}
        values: 0+100x121
      - series: quadrille_reachable{quadrille_service="order", quadrille_server="kafka"}
        values: 1x60 0x60
      - series: quadrille_sagas_started_total{quadrille_saga="checkout"}
        values: 0+10x121
      - series: quadrille_sagas_ended_total{quadrille_ending="order.cancelled"}
        values: 0+2x60 129+9x60
    promql_expr_test:
      - expr: count(ALERTS)
        eval_time: 59m
        exp_samples: []
      - expr: count(count by (alertname) (ALERTS{alertstate="firing"}))
        eval_time: 100m
        exp_samples: [{ labels: '{}', value: 8 }]
