"""Mends the releases of a factory that affords only a few plays, by changing their pace.

Each product's lots keep their lead over their due times, and that lead changes gradually. On a busy
line a change of lead first goes into the queues: after a gap lots look quick for months, and after
a burst slow. Then the queues are as they were, and a play ends too soon to show that. So the lead
rests on the usual flow time, and is never shorter. Only clear evidence moves it from there.
Under `plan` dispatch it may be shorter. Queues shrink there, and the usual flow time follows so
slowly that the gain would wait as finished stock.

A lead grows only into idle time. Where the bottleneck has none, a lot that starts sooner takes the
place of one that is nearly done, so lateness would call for ever more lots and get ever worse.
Nor is a little idle time of use behind long queues: extra lots lengthen those for months first.
So a lead that is given up may never come back, and what announced downtime will need is kept.
"""

import math
from functools import cached_property

import numpy as np

from lotgate.arrays import Floats
from lotgate.factory.units import DAY, TICK
from lotgate.planning.mending.candidates import Candidates
from lotgate.planning.mending.pricing import Priced, Pricer
from lotgate.planning.mending.starts import at_last_lead
from lotgate.planning.parameters import MENDING

_WEEK = 7 * DAY
_FAR = 5.0
"""In widths of the smoothing: a burst is tried if a gradual move leaves lots this late."""


class Pacing:
    """Shifts releases by their played lateness. `best` has the times kept so far."""

    def __init__(
        self, pricer: Pricer, candidates: Candidates, usual_flow: Floats, first_plan: bool
    ) -> None:
        self._pricer, self._candidates, self._lots = pricer, candidates, candidates.lots
        lots, blueprint = candidates.lots, pricer.twin.blueprint
        costs, self._widths = blueprint.factory.costs, pricer.widths[lots.product]
        margin = self._widths * math.log(max(costs.backorder / costs.holding, 1))
        flow = blueprint.flow_of(usual_flow, lots.product, lots.pieces)
        raw = blueprint.flow_of(
            np.array([*blueprint.factory.calendar_times.values()]), lots.product, lots.pieces
        )
        self._wait = np.maximum(flow - raw, TICK)
        self._latest = lots.due - lots.ahead - flow - margin
        self._in_reach = lots.due <= pricer.twin.reach + TICK
        pricer.count_only(self._in_reach)  # The others' lateness is not seen either.
        start = self._start = candidates.last
        if first_plan:  # Its times come from the rough cut, which works ahead at any price.
            start = np.minimum(start, unbroken := self._unbroken())
            needed = np.maximum(start, np.minimum(candidates.unhindered, unbroken))
            self._start = np.where(candidates.movable, needed, start)
            start = self._into_idle_time(self._start, start)
        self._holds_usual_lead = blueprint.rule.ranking != "plan"
        if self._holds_usual_lead and (self._latest < start)[candidates.movable].any():
            start = np.clip(self._latest, start - self._gradually_sooner(start), start)
        self.best = self._played(start)

    @cached_property
    def _spare(self) -> Floats:
        """By station: the share of the play in which it has no work."""
        twin = self._pricer.twin
        _, statistics = twin.record(self._start, self._pricer.worlds[:1], 1, twin.reach)
        # Setups and half-empty batches give way to work, unless the queue is long already.
        spent = np.maximum(statistics.work + statistics.lost, TICK)
        needed = (statistics.work + statistics.lost_under_load) / spent
        load = needed * statistics.busy[:, 0] / np.maximum(statistics.up[:, 0], 1e-9)
        return np.asarray(np.maximum(1 - load, 0))

    @cached_property
    def _idle(self) -> Floats:
        """By lot: the share of time in which its route's busiest station can take on more."""
        idle = 1 - self._most_on_route(1 - self._spare)
        # Queues take their wait over the idle share to settle. Only then does output follow.
        return np.asarray(idle * np.minimum(idle * self._pricer.twin.reach / self._wait, 1))

    @cached_property
    def _reserve(self) -> Floats:
        """By lot: how far announced downtime will set its route back, however far off that is."""
        twin = self._pricer.twin
        stations = twin.blueprint.factory.stations
        behind = np.zeros(len(stations))
        for each in twin.facts.floor.absences:
            if each.upkeep is None and each.start > 0:
                short = each.machines / stations[each.station].machines - self._spare[each.station]
                behind[each.station] += max(short, 0) * min(each.end - each.start, twin.span)
        return self._most_on_route(behind)

    def _most_on_route(self, by_station: Floats) -> Floats:
        twin = self._pricer.twin
        steps, most = twin.blueprint.steps, np.zeros(len(twin.facts.demand))
        np.maximum.at(most, steps["product"], np.append(by_station, 0)[steps["station"]])
        return most[self._lots.product]

    def _gradually_sooner(self, times: Floats) -> Floats:
        return np.asarray(_gradual(times) * np.minimum(self._idle / MENDING.ramp, 1))

    def _into_idle_time(self, old: Floats, times: Floats) -> Floats:
        """These times, but no further ahead of the `old` ones than idle time allows."""
        if not (times < old).any():  # That saves a play.
            return times
        return np.maximum(times, old - self._idle * self._pricer.twin.reach)

    def _unbroken(self) -> Floats:
        """Times at which products under way start a lot now, and go on at the pace of demand."""
        lots = self._lots
        with np.errstate(invalid="ignore"):  # Lots that no order needs.
            wanted = lots.due - lots.ahead
            times = wanted - wanted[lots.product.searchsorted(lots.product)]
        on_floor = self._pricer.twin.floor["product"]
        under_way = self._candidates.movable & np.isin(lots.product, on_floor)
        return self._candidates.windows.near(np.where(under_way, times, np.inf))

    def offer(self, times: Floats) -> bool:
        """Tries these times, and keeps them if they are cheaper in every world. True if kept."""
        old = self.best.times
        if (times > old).any():
            held = np.minimum(times, np.maximum(old, self._latest - self._reserve))
            times = held if self._holds_usual_lead else np.where(self._reserve > 0, held, times)
        times = self._into_idle_time(old, times)
        with np.errstate(invalid="ignore"):  # Lots that no shift will ever take.
            moves = np.abs(times - old) > self._widths / 2 + self._candidates.windows.grid
        if not (moves & self._candidates.movable).any():
            return False
        priced = self._played(times)
        if kept := bool((priced.costs < self.best.costs).all()):
            self.best = priced
        return kept

    def shift_by_lateness(self, rounds: int) -> None:
        """Moves lots by their played lateness: the late ones first, and at once only if needed."""
        for _ in range(rounds):
            times, shifts = self.best.times, self._shifts()
            sooner, moved = np.maximum(shifts, 0), False
            if (sooner > self._widths + TICK).any():
                most = self._gradually_sooner(times)
                moved = self.offer(times - np.minimum(sooner, most))
                if (sooner - most > _FAR * self._widths + TICK).any():
                    moved |= self.offer(times - sooner)
            if not (moved or self.offer(times + np.clip(-shifts, 0, _gradual(times)))):
                return

    def _shifts(self) -> Floats:
        """By lot: how much sooner to start it, for the worst week of its product from then on.

        A line that is late in one week must get ahead in those before.
        """
        product, movable = self._lots.product, self._candidates.movable
        week = (np.clip(self.best.times, 0, self._pricer.twin.reach) // _WEEK).astype(int)
        late, lots = np.zeros((2, product.max() + 1, week.max() + 1))
        np.add.at(late, (product, week), self._pricer.order_lateness(self.best, movable))
        np.add.at(lots, (product, week), movable)
        late = np.where(lots > 0, late / np.maximum(lots, 1), -np.inf)
        worst = np.maximum.accumulate(late[:, ::-1], axis=1)[:, ::-1][product, week]
        return np.asarray(np.nan_to_num(worst, neginf=0) * movable)

    def _played(self, times: Floats) -> Priced:
        """Prices these times. Lots beyond the reach keep the lead of the last one within it."""
        lots, candidates = self._lots, self._candidates
        following = at_last_lead(lots, np.where(self._in_reach, times, np.nan))
        times = np.where(np.isfinite(following), following, candidates.last)
        follows = ~self._in_reach & (candidates.last > candidates.windows.earliest)
        times = np.where(
            candidates.movable | follows, candidates.windows.near(times), candidates.last
        )
        return self._pricer(lots.in_turn(times))


def _gradual(times: Floats) -> Floats:
    """The most that each release moves, if the pace of starts is to change little."""
    return np.asarray(MENDING.ramp * np.maximum(np.nan_to_num(times, posinf=0), 0))
