"""What follows from a list of releases, in each of several worlds."""

import math
from collections.abc import Callable, Sequence
from itertools import count as count_from
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lotgate.factory.units import Minutes
from lotgate.factory.working_time import Times
from lotgate.twin import tables
from lotgate.twin.blueprint import Blueprint
from lotgate.twin.engine.loop import EVENT_EFFORT
from lotgate.twin.entry import engine
from lotgate.twin.estimate import until_now
from lotgate.twin.loading import Room
from lotgate.twin.situation import Situation
from lotgate.twin.tables import CRUMB, Table, World

Counts: TypeAlias = NDArray[np.intp]
_EVENTS_PER_STEP, _LEAST_BUDGET, _MOST_BUDGET = 30, 2_000_000, 40_000_000
"""A play ends after so many events for each step of its lots, within these bounds. What has not
finished by then has no date."""


class Releases(NamedTuple):
    """Single lots, in any order. At one instant the hottest goes first, then the first listed."""

    product: Counts
    time: Times
    priority: Counts
    due: Times
    key: Counts
    """Lots with the same key get the same random draws. Not below 0."""
    pool: Counts
    pieces: Counts
    good: Times
    """The good lots or pieces that the plan expects of it."""


class Played(NamedTuple):
    """What happened, by world and then by lot. Infinite: not before the play's end."""

    finished: Times
    """By pool from `first_output`: when its lots were finished, in order."""
    first_output: Counts
    totals: Times
    """Beside `finished`, if pieces are counted: the running sum of good pieces, across pools."""
    started: Times
    """When each release was really made."""
    ends: Times
    """By world: how far the play got."""
    events: int
    """The computing work that all worlds took, counted in events."""

    def joined(self, other: "Played") -> "Played":
        """Adds the worlds of another play of the same releases."""
        return self._replace(
            finished=np.concatenate((self.finished, other.finished)),
            totals=np.concatenate((self.totals, other.totals)),
            started=np.concatenate((self.started, other.started)),
            ends=np.concatenate((self.ends, other.ends)),
            events=self.events + other.events,
        )


class FloorStatistics(NamedTuple):
    """What stations and lots did, as means over worlds."""

    busy: Times
    """By station and period: machines at work."""
    up: Times
    """By station and period: machines on shift and not down."""
    work: Times
    """By station: the machine-minutes of its lots, had all batches been full."""
    lost: Times
    """By station: machine-minutes of setups and of the empty places in batches."""
    lost_under_load: Times
    """The part of `lost` in runs that left a long queue."""
    setup_minutes: Times
    """By step of the blueprint."""
    short_runs: Times
    """By step: batches that gave up waiting for their minimum."""
    short_wait: Times
    """How long their first lots waited, in all."""
    wait: Times
    """By step: the minutes that lots spent in its queue."""
    stay: Times
    """By step: the minutes from lots' arrival there until that at their next step."""
    passed: Times
    """By step: the lots that left it, or skipped it."""
    flow_lots: Times
    """By product: the released lots that were finished."""
    flow_pieces: Times
    """The pieces that they were released with."""
    flow_minutes: Times
    """How long they took, in all."""


_SUMS = {
    "stations": ("work", "lost", "lost_under_load"),
    "lanes": ("setup_minutes", "short_runs", "short_wait", "wait", "stay", "passed"),
    "products": ("flow_lots", "flow_pieces", "flow_minutes"),
}
"""By table of the world: the fields that a play adds up for `FloorStatistics`."""


class Twin:
    """The floor as it is now, on which releases can be played again and again.

    Attributes:
        stock: By pool, with the lots that must have finished since they were seen.
        floor: The other lots, as rows of `tables.LOT`.
        on_floor: By pool, how many those are.
    """

    def __init__(self, blueprint: Blueprint, situation: Situation, room: Room) -> None:
        self._span, self._engine = float(room.span), engine()
        self._world, self._memory = until_now(blueprint, situation, room)
        w, lots = self._world, self._world.lots[: len(situation.lots)]
        self.floor, pools = lots[lots["place"] != tables.FINISHED], len(w.pools)
        self.stock: Counts = w.pools["stock"].round().astype(np.intp)
        self.on_floor: Counts = np.bincount(self.floor["pool"], minlength=pools)
        losses = np.append(1 - blueprint.to_finish, 0)[self.floor["step"]]
        w.pools["spare"], w.pools["outputs"] = np.bincount(self.floor["pool"], losses, pools), 0
        w.pools["spare"][len(w.products) :] = 0  # An order's own lot is made again if it is lost.
        steps = blueprint.visits.max() * len(w.lots)
        budget = int(min(max(_EVENTS_PER_STEP * steps, _LEAST_BUDGET), _MOST_BUDGET))
        w.clock["now"], w.clock["effort"], w.clock["budget"] = 0, 0, budget * EVENT_EFFORT
        for table, names in _SUMS.items():
            for name in names:
                getattr(w, table)[name] = 0
        self._memory_now = self._memory.copy()

    def play(self, releases: Releases, wanted: Times, worlds: Sequence[int]) -> Played:
        """Plays until, by pool, the `wanted` number of lots or pieces is finished."""
        return self._play_all(releases, wanted, worlds, 0, 1.0, lambda w, events: False)

    def record(
        self,
        releases: Releases,
        wanted: Times,
        worlds: Sequence[int],
        periods: int,
        period: Minutes,
        enough: Callable[[int, int], bool],
    ) -> tuple[Played, FloorStatistics]:
        """Plays for at least these periods, and also returns what stations and lots did.

        It skips the remaining worlds once `enough(worlds played, events so far)` is true.
        """
        sums: dict[str, Times] = {}
        done = count_from(1)

        def add_up(w: World, events: int) -> bool:
            for table, names in _SUMS.items():
                for name in names:
                    sums[name] = sums.get(name, 0) + getattr(w, table)[name]
            sums["load"] = w.load
            return enough(next(done), events)

        played = self._play_all(releases, wanted, worlds, periods, period, add_up)
        means = {name: total / len(played.ends) for name, total in sums.items()}
        load = means.pop("load").reshape(-1, periods, 2) / period
        return played, FloorStatistics(busy=load[:, :, 0], up=load[:, :, 1], **means)

    def trace(self, releases: Releases, wanted: Times, most: int) -> Table:
        """Plays at mean times, and returns the first `most` runs as rows of `tables.RUN`.

        Lots are numbered as in the situation, then as in `releases`. Unfinished runs end at inf.
        """
        usual = self._world
        self._world = w = usual._replace(trace=np.zeros(most, tables.RUN))
        try:
            self.play(releases, wanted, [0])
        finally:
            self._world = usual
        runs, first = w.trace[: w.clock["traced"][0]], w.clock["first_new"][0]
        order = np.lexsort((-releases.priority, releases.time))
        runs["lot"] = np.append(np.arange(first), first + order)[runs["lot"]]
        return runs

    def _play_all(
        self,
        releases: Releases,
        wanted: Times,
        worlds: Sequence[int],
        periods: int,
        period: Minutes,
        is_last: Callable[[World, int], bool],
    ) -> Played:
        count = len(releases.time)
        if count > len(self._world.started):
            raise ValueError("more releases than the twin has room for")
        order = np.lexsort((-releases.priority, releases.time))
        rows = np.empty(count, tables.RELEASE)
        for name, column in zip(releases._fields, releases, strict=True):
            rows[name] = column[order]
        load = np.zeros(2 * periods * len(self._world.stations))
        w = self._world._replace(releases=rows, load=load)

        self._memory[:] = self._memory_now
        outputs = self.on_floor + np.bincount(releases.pool, minlength=len(w.pools))
        first_output = np.concatenate(([0], outputs.cumsum()))
        w.pools["first_output"], w.pools["wanted"] = first_output[:-1], wanted
        clock = w.clock[0]
        full = self._expect_pieces(releases, outputs) if clock["counts_pieces"] else np.zeros(0)
        clock["wanted"], clock["periods"], clock["period"] = (wanted > CRUMB).sum(), periods, period
        self._trace_runs_under_way()
        clock["gate_at"] = max(rows["time"][0], 0.0) if count else math.inf
        start = self._memory.copy()

        finished, totals, started, ends, effort = [], [], [], [], 0
        for world in worlds:
            w.finished[:] = w.started[:] = math.inf
            w.totals[: len(full)] = full
            self._engine(w, self._memory, start, world, float(periods * period), self._span)
            finished.append(w.finished[: first_output[-1]].copy())
            totals.append(w.totals[: len(full)].copy())
            started.append(w.started[:count].copy())
            ends.append(clock["now"])
            effort += int(clock["effort"])
            if is_last(w, effort // EVENT_EFFORT):
                break
        return Played(
            finished=np.array(finished),
            first_output=first_output,
            totals=np.array(totals),
            started=np.array(started)[:, order.argsort()],
            ends=np.array(ends),
            events=effort // EVENT_EFFORT,
        )

    def _expect_pieces(self, releases: Releases, outputs: Counts) -> Times:
        """Sets the scrap that each pool can bear, and returns the `totals` a play starts with."""
        pools, floor, products = self._world.pools, self.floor, len(self._world.products)
        pool = np.append(floor["pool"], releases.pool)
        good = np.bincount(pool, np.append(floor["good"], releases.good), len(pools))
        pieces = np.bincount(pool, np.append(floor["pieces"], releases.pieces), len(pools))
        pools["spare"] = pieces - np.append(good[:products], pools["wanted"][products:])
        pools["total"] = good.cumsum() - good
        return good.cumsum().repeat(outputs).astype(float)

    def _trace_runs_under_way(self) -> None:
        w = self._world
        if len(w.trace):
            lots = np.flatnonzero(w.lots["place"] == tables.RUNNING)[: len(w.trace)]
            rows = w.trace[: len(lots)]
            rows["lot"], rows["end"], w.clock["traced"] = lots, math.inf, len(lots)
            rows["option"], rows["machine"] = w.lots["option"][lots], w.lots["machine"][lots]
            w.lots["row"][lots] = np.arange(len(lots))
