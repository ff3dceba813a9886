"""A factory's latest plan, and the views of it that callers get."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property

from lotgate.factory.units import Moment
from lotgate.server.rpc.dispatch_list import PlanTargets
from lotgate.state.state import ANY_ORDER, State, start_key
from lotgate.v1 import plan_pb2
from lotgate.wire.times import minutes_of


class Published:
    """A plan as it is served. It never changes, and callers must not change its messages.

    Attributes:
        basic: The plan as it was made, without its outlook.
        outlook: The outlook, as encoded parts of a Plan message. Few callers want it parsed.
        released: What had been released when it was made; see `counts_for`.
        memory: The planner's memory after this plan, as JSON.
    """

    def __init__(
        self, basic: plan_pb2.Plan, outlook: list[bytes], released: Mapping[str, int], memory: str
    ) -> None:
        self.basic, self.outlook, self.released, self.memory = basic, outlook, released, memory
        self.time: Moment = minutes_of(basic.time)

    @cached_property
    def full(self) -> plan_pb2.Plan:
        return self.with_outlook(self.basic)

    def with_outlook(self, view: plan_pb2.Plan) -> plan_pb2.Plan:
        plan = _copy(view)
        for part in self.outlook:
            plan.MergeFromString(part)
        return plan

    def encoded(self, view: plan_pb2.Plan, full: bool) -> bytes:
        data = self._encoded if view is self.basic else view.SerializeToString()
        return b"".join([data, *self.outlook]) if full else data

    @cached_property
    def _encoded(self) -> bytes:
        return self.basic.SerializeToString()

    @property
    def size(self) -> int:
        """Roughly how many releases and orders it has."""
        return len(self.basic.releases) + sum(map(len, self.outlook)) // 50

    @cached_property
    def targets(self) -> PlanTargets:
        return PlanTargets(self.basic)

    def view(self, state: State, failure: str | None) -> plan_pb2.Plan:
        """The basic plan without the releases made since, so that no lot is started twice."""
        plan = self.basic
        moved = {p for p, lots in state.released.items() if lots > self.released.get(p, 0)}
        if failure is None and not moved:
            return plan
        plan = _copy(plan)
        if failure is not None:
            plan.stale, plan.stale_reason = True, failure
        made = Counter(counts_for(self.basic, state))
        made.subtract(self.released)
        _leave_out([each for each in plan.releases if each.product in moved], made)
        for index in reversed([n for n, each in enumerate(plan.releases) if not each.lots]):
            del plan.releases[index]
        return plan


def counts_for(plan: plan_pb2.Plan, state: State) -> dict[str, int]:
    """Counts what has been released so far: by product, and by the `start_key`s of the plan."""
    if not (started := state.history.started):
        return dict(state.released)
    named = {(each.product, each.order_id) for each in plan.releases}
    keys = (start_key(of, order) for of, own in named for order in (own, ANY_ORDER, ""))
    return state.released | {key: started[key] for key in keys if key in started}


def _leave_out(releases: list[plan_pb2.Release], made: Counter[str]) -> None:
    """Takes lots that named an order from its releases, and the others from the earliest."""
    unnamed: dict[str, int] = {}
    for release in releases:
        everything = made[start_key(release.product) if release.pieces else release.product]
        unnamed.setdefault(
            release.product, everything - made[start_key(release.product, ANY_ORDER)]
        )
        if release.order_id:
            key = start_key(release.product, release.order_id)
            made[key] -= _take(release, made[key])
    for release in releases:
        unnamed[release.product] -= _take(release, unnamed[release.product])


def _take(release: plan_pb2.Release, most: int) -> int:
    """Takes up to `most` lots off a release, or pieces if it has any. Returns how many."""
    taken = max(min(release.pieces or release.lots, most), 0)
    if release.pieces > taken:
        release.pieces -= taken
    else:
        release.lots, release.pieces = 0 if release.pieces else release.lots - taken, 0
    return taken


def _copy(plan: plan_pb2.Plan) -> plan_pb2.Plan:
    copy = plan_pb2.Plan()
    copy.CopyFrom(plan)
    return copy
