# Every replica of a service reports the same gauges, so they are combined with max, and counters with sum.
groups:
  - name: quadrille
    rules:
      - alert: QuadrilleOutboxStuck
        expr: max by (quadrille_service) (quadrille_outbox_age_seconds) > 60
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.quadrille_service }} has an event unpublished for {{ $value | humanizeDuration }}.'
          description: Look at the relay and at Kafka. `quadrille status` shows a pause, and what Kafka refuses.

      - alert: QuadrilleConsumerBehind
        expr: max by (messaging_consumer_group_name) (quadrille_consumer_lag) > 1000
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.messaging_consumer_group_name }} is {{ $value }} events behind.'
          description: Look at /health/ready of its service, and at how long its handlers take.

      - alert: QuadrilleDeadLetters
        expr: max by (quadrille_service) (quadrille_jobs{quadrille_state="dead"}) > 0
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.quadrille_service }} has dead letters: {{ $value }}.'
          description: Their sagas wait until they are retried or discarded. Run `quadrille dead-letters list`.

      - alert: QuadrilleBranchesInDoubt
        expr: max by (quadrille_service, quadrille_database) (quadrille_branches_in_doubt) > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: 'The database {{ $labels.quadrille_database }} has branches in doubt: {{ $value }}.'
          description: They keep rows locked until their initiator is back. `quadrille status` names it.

      - alert: QuadrilleRetrying
        expr: sum by (quadrille_service, quadrille_event_type) (rate(quadrille_retries_total[5m])) > 0.2
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.quadrille_service }} keeps failing on {{ $labels.quadrille_event_type }}.'
          description: Its log has the error of each attempt.

      - alert: QuadrilleSlowStep
        expr: >-
          histogram_quantile(0.99, sum by (quadrille_service, quadrille_handler, le)
            (rate(quadrille_handler_duration_seconds_bucket{quadrille_handler_kind=~"step|compensation"}[5m]))) > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.quadrille_handler }} takes {{ $value | humanizeDuration }} at the 99th percentile.'
          description: A step that takes over a second is rolled back with its group, and run again by itself.

      - alert: QuadrilleServerUnreachable
        expr: min by (quadrille_service, quadrille_server) (quadrille_reachable) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.quadrille_service }} gets no answer from {{ $labels.quadrille_server }}.'
          description: Until it does, the gauges that come from that server are not current.

      - alert: CheckoutsMostlyCancelled
        expr: >-
          sum(increase(quadrille_sagas_ended_total{quadrille_ending="order.cancelled"}[15m])) > 10
          and
          sum(increase(quadrille_sagas_ended_total{quadrille_ending="order.cancelled"}[15m]))
            > 0.5 * sum(increase(quadrille_sagas_started_total{quadrille_saga="checkout"}[15m]))
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: More than half of checkouts end before they are paid.
          description: Look at the payment provider and at stock.
