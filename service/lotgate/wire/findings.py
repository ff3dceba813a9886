"""Explanations and scenario results as their messages."""

from lotgate.planning.analysis.findings import Cause, Explanation, ScenarioResult
from lotgate.v1 import analysis_pb2
from lotgate.wire.plans import int32, order_outlook_message, plan_message
from lotgate.wire.times import duration, optional_duration, optional_timestamp, timestamp


def explanation_message(explanation: Explanation, revision: int = 0) -> analysis_pb2.Explanation:
    message = analysis_pb2.Explanation(revision=revision, time=timestamp(explanation.time))
    for order, causes in explanation.late_orders:
        message.late_orders.add(order=order_outlook_message(order), causes=map(_cause, causes))
    for station, start, end, value in explanation.bottlenecks:
        message.bottlenecks.add(
            station=station, start=timestamp(start), end=timestamp(end), machine_hour_value=value
        )
    return message


def scenario_message(
    result: ScenarioResult, factory: str, revision: int = 0
) -> analysis_pb2.ScenarioResult:
    message = analysis_pb2.ScenarioResult(
        revision=revision,
        baseline=plan_message(result.baseline, factory),
        scenario=plan_message(result.scenario, factory),
        cost_change=result.cost_change,
        promise_time=optional_timestamp(result.promise_time),
    )
    message.baseline.revision = message.scenario.revision = revision
    for product, time, lots in result.release_changes:
        message.release_changes.add(product=product, time=timestamp(time), lots=int32(lots))
    for change in result.lateness_changes:
        message.lateness_changes.add(
            order_id=change.order_id,
            product=change.product,
            due=timestamp(change.due),
            baseline=optional_duration(change.baseline),
            scenario=optional_duration(change.scenario),
        )
    return message


def _cause(cause: Cause) -> analysis_pb2.Cause:
    return analysis_pb2.Cause(
        kind=analysis_pb2.CauseKind.Value(f"CAUSE_KIND_{cause.kind.upper()}"),
        text=cause.text,
        station=cause.station or "",
        lots=cause.lots,
        start=optional_timestamp(cause.start),
        end=optional_timestamp(cause.end),
        gain=duration(cause.gain),
    )
