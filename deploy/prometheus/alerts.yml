# docs/operations.md says what to do for each.
groups:
  - name: lotgate
    rules:
      - alert: LotgateDown
        expr: up{job="lotgate"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The service does not answer."

      - alert: LotgateNotReady
        expr: lotgate_ready == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The service refuses events."

      - alert: LotgateNotDurable
        expr: lotgate_durable == 0 and lotgate_factories > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "A restart would forget every factory."

      - alert: LotgatePlanStale
        expr: lotgate_plan_stale == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.factory }} runs on an old plan."

      - alert: LotgatePlanOverdue
        expr: lotgate_plan_age_seconds > 2 * lotgate_review_interval_seconds
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.factory }} has missed a review."

      - alert: LotgateWipDataOld
        expr: >-
          lotgate_wip_age_seconds > 4 * lotgate_review_interval_seconds
          and lotgate_wip_lots > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.factory }} has stopped reporting where its lots are."

      - alert: LotgateEventsRejected
        expr: sum without (reason) (increase(lotgate_rejected_events_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Events of {{ $labels.factory }} were refused."

      - alert: LotgateWorkerRestarts
        expr: sum without (cause) (increase(lotgate_worker_restarts_total[30m])) > 2
        labels: {severity: warning}
        annotations:
          summary: "The solver of {{ $labels.factory }} keeps failing."

      - alert: LotgatePlansSlow
        expr: histogram_quantile(0.95, rate(lotgate_event_to_plan_seconds_bucket[30m])) > 30
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Plans of {{ $labels.factory }} take over 30 s."

      - alert: LotgateGapMissed
        expr: >-
          sum without (method, status) (rate(lotgate_plans_total{status="gap_missed"}[1h]))
          / sum without (method, status) (rate(lotgate_plans_total[1h])) > 0.25
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Many plans of {{ $labels.factory }} miss the gap."

      - alert: LotgateLicenceExpiring
        expr: lotgate_licence_expiry_timestamp_seconds - time() < 14 * 86400
        labels: {severity: warning}
        annotations:
          summary: "The Gurobi licence of {{ $labels.factory }} ends within two weeks."

      - alert: LotgateLicenceUnusable
        expr: >-
          lotgate_solver_fallbacks_total{cause="licence"} > 0
          and on (instance, factory) lotgate_solver_info{solver="highs"}
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.factory }} is on HiGHS, since Gurobi has no usable licence."

      - alert: LotgateLicenceLost
        expr: increase(lotgate_worker_restarts_total{cause="licence"}[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Gurobi has refused to solve for {{ $labels.factory }}."
