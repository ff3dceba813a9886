"""A factory's latest plan, and the views of it that callers get."""

from collections.abc import Callable, Mapping
from functools import cached_property

from lotgate.factory.units import Moment
from lotgate.server.dispatch_list import Dues
from lotgate.v1 import plan_pb2
from lotgate.wire.times import minutes_of


class Published:
    """Nothing in it changes, and callers must not change the messages that it hands out.

    Attributes:
        basic: The plan as it was made, without its outlook.
        released: `State.released` at the plan's revision.
        memory: The planner's memory after this plan, as JSON.
    """

    def __init__(
        self,
        basic: plan_pb2.Plan,
        outlook: Callable[[], plan_pb2.Outlook],
        released: Mapping[str, int],
        memory: str,
    ) -> None:
        self.basic, self.released, self.memory = basic, released, memory
        self.time: Moment = minutes_of(basic.time)
        self._outlook = outlook

    @cached_property
    def full(self) -> plan_pb2.Plan:
        plan = _copy(self.basic)
        plan.outlook.CopyFrom(self._outlook())
        return plan

    @cached_property
    def dues(self) -> Dues:
        return Dues(self.basic)

    def view(self, released: Mapping[str, int], full: bool, failure: str | None) -> plan_pb2.Plan:
        """Without the releases made since, so that no lot is started twice."""
        plan = self.full if full else self.basic
        if failure is None and released == self.released:
            return plan
        plan = _copy(plan)
        if failure is not None:
            plan.stale, plan.stale_reason = True, failure
        _leave_out(plan, {p: lots - self.released.get(p, 0) for p, lots in released.items()})
        return plan


def _leave_out(plan: plan_pb2.Plan, made: dict[str, int]) -> None:
    """Takes each product's lots from its earliest releases."""
    made = {product: lots for product, lots in made.items() if lots > 0}
    emptied = []
    for index, release in enumerate(plan.releases):
        if not made:
            break
        if lots := made.pop(release.product, 0):
            if lots < release.lots:
                release.lots -= lots
                continue
            emptied.append(index)
            if lots > release.lots:
                made[release.product] = lots - release.lots
    for index in reversed(emptied):
        del plan.releases[index]


def _copy(plan: plan_pb2.Plan) -> plan_pb2.Plan:
    copy = plan_pb2.Plan()
    copy.CopyFrom(plan)
    return copy
