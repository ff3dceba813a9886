# promtool test rules deploy/prometheus/alerts.test.yml
# Each alert is quiet at the first time, and fires at the second.
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - series: up{job="lotgate"}
        values: 1x9 0x20
    alert_rule_test:
      - {alertname: LotgateDown, eval_time: 11m}
      - alertname: LotgateDown
        eval_time: 13m
        exp_alerts:
          - exp_labels: {job: lotgate, severity: critical}
            exp_annotations: {summary: The service does not answer.}

  - interval: 1m
    input_series:
      - series: lotgate_ready
        values: 1x9 0x20
    alert_rule_test:
      - {alertname: LotgateNotReady, eval_time: 11m}
      - alertname: LotgateNotReady
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: The service refuses events.}

  - interval: 1m
    input_series:
      - series: lotgate_durable
        values: 0x60
      - series: lotgate_factories
        values: 0x19 1x40
    alert_rule_test:
      - {alertname: LotgateNotDurable, eval_time: 30m}
      - alertname: LotgateNotDurable
        eval_time: 36m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: A restart would forget every factory.}

  - interval: 1m
    input_series:
      - series: lotgate_plan_stale{factory="fab"}
        values: 0 1 1 0x6 1x20
    alert_rule_test:
      - {alertname: LotgatePlanStale, eval_time: 6m}
      - alertname: LotgatePlanStale
        eval_time: 16m
        exp_alerts:
          - exp_labels: {factory: fab, severity: critical}
            exp_annotations: {summary: fab runs on an old plan.}

  - interval: 1m
    input_series:
      - series: lotgate_plan_age_seconds{factory="fab"}
        values: 0+60x60
      - series: lotgate_review_interval_seconds{factory="fab"}
        values: 600x60
    alert_rule_test:
      - {alertname: LotgatePlanOverdue, eval_time: 25m}
      - alertname: LotgatePlanOverdue
        eval_time: 32m
        exp_alerts:
          - exp_labels: {factory: fab, severity: warning}
            exp_annotations: {summary: fab has missed a review.}

  - interval: 1m
    input_series:
      - series: lotgate_wip_age_seconds{factory="fab"}
        values: 0+60x90
      - series: lotgate_review_interval_seconds{factory="fab"}
        values: 600x90
      - series: lotgate_wip_lots{factory="fab"}
        values: 12x90
    alert_rule_test:
      - {alertname: LotgateWipDataOld, eval_time: 50m}
      - alertname: LotgateWipDataOld
        eval_time: 57m
        exp_alerts:
          - exp_labels: {factory: fab, severity: warning}
            exp_annotations: {summary: fab has stopped reporting where its lots are.}

  - interval: 1m
    input_series:
      - series: lotgate_rejected_events_total{factory="fab",reason="invalid_input"}
        values: 0x19 3x20
    alert_rule_test:
      - {alertname: LotgateEventsRejected, eval_time: 19m}
      - alertname: LotgateEventsRejected
        eval_time: 21m
        exp_alerts:
          - exp_labels: {factory: fab, severity: warning}
            exp_annotations: {summary: Events of fab were refused.}

  - interval: 1m
    input_series:
      - series: lotgate_worker_restarts_total{factory="fab",cause="crash"}
        values: 0x29 1x9 4x20
    alert_rule_test:
      - {alertname: LotgateWorkerRestarts, eval_time: 35m}
      - alertname: LotgateWorkerRestarts
        eval_time: 41m
        exp_alerts:
          - exp_labels: {factory: fab, severity: warning}
            exp_annotations: {summary: The solver of fab keeps failing.}

  - interval: 1m
    input_series:
      - series: lotgate_event_to_plan_seconds_bucket{factory="fab",le="30.0"}
        values: 0+1x29 30x60
      - series: lotgate_event_to_plan_seconds_bucket{factory="fab",le="120.0"}
        values: 0+1x90
      - series: lotgate_event_to_plan_seconds_bucket{factory="fab",le="+Inf"}
        values: 0+1x90
    alert_rule_test:
      - {alertname: LotgatePlansSlow, eval_time: 29m}
      - alertname: LotgatePlansSlow
        eval_time: 60m
        exp_alerts:
          - exp_labels: {factory: fab, severity: warning}
            exp_annotations: {summary: Plans of fab take over 30 s.}

  - interval: 1m
    input_series:
      - series: lotgate_plans_total{factory="fab",method="dive",status="within_gap"}
        values: 0+1x200
      - series: lotgate_plans_total{factory="fab",method="mip",status="gap_missed"}
        values: 0x59 1+1x140
    alert_rule_test:
      - {alertname: LotgateGapMissed, eval_time: 70m}
      - alertname: LotgateGapMissed
        eval_time: 150m
        exp_alerts:
          - exp_labels: {factory: fab, severity: warning}
            exp_annotations: {summary: Many plans of fab miss the gap.}

  - interval: 1m
    input_series:
      - series: lotgate_licence_expiry_timestamp_seconds{factory="fab"}
        values: 1210200x30
    alert_rule_test:
      - {alertname: LotgateLicenceExpiring, eval_time: 9m}
      - alertname: LotgateLicenceExpiring
        eval_time: 11m
        exp_alerts:
          - exp_labels: {factory: fab, severity: warning}
            exp_annotations: {summary: The Gurobi licence of fab ends within two weeks.}

  - interval: 1m
    input_series:
      - series: lotgate_worker_restarts_total{factory="fab",cause="licence"}
        values: 0x9 1x20
    alert_rule_test:
      - {alertname: LotgateLicenceLost, eval_time: 9m}
      - alertname: LotgateLicenceLost
        eval_time: 11m
        exp_alerts:
          - exp_labels: {factory: fab, cause: licence, severity: warning}
            exp_annotations: {summary: Gurobi has refused to solve for fab.}

  - interval: 1m
    input_series:
      - series: lotgate_solver_fallbacks_total{factory="fab",cause="licence"}
        values: 1x20
      - series: lotgate_solver_info{factory="fab",solver="highs"}
        values: 1x5 stale
    alert_rule_test:
      - {alertname: LotgateLicenceUnusable, eval_time: 9m}
      - alertname: LotgateLicenceUnusable
        eval_time: 1m
        exp_alerts:
          - exp_labels: {factory: fab, cause: licence, severity: warning}
            exp_annotations: {summary: "fab is on HiGHS, since Gurobi has no usable licence."}
