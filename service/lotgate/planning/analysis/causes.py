"""What might be making orders late, each with the state or the factory as it would be without."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from lotgate.factory.definition import Factory
from lotgate.factory.more_time import MoreTime
from lotgate.factory.units import HOUR, Minutes, format_duration, format_moment
from lotgate.planning.analysis.changes import (
    around_the_clock,
    with_batches,
    with_machines,
    with_more_time,
    without_downtime,
    without_setups,
)
from lotgate.planning.analysis.findings import Bottleneck, Cause, CauseKind
from lotgate.planning.analysis.trials import Edit
from lotgate.planning.planner import PlanDetails
from lotgate.state.state import State

_FULL = 0.95
"""A station is full in a period in which its machines work this share of the time they are up."""
_OVERTIME = 2 * HOUR


class PossibleCause(NamedTuple):
    """A cause to test, with the changed `state` or the `edit` of the factory that removes it."""

    cause: Cause
    products: set[str]
    """Those that it holds up directly."""
    state: State | None = None
    edit: Edit | None = None
    expense: int = 0
    """Ranks more capacity at a station: 1 for overtime, 2 for a shift, 3 for machines."""


class PossibleCauses:
    """Finds possible causes on the routes of `products`: the late ones and their components."""

    def __init__(
        self, factory: Factory, details: PlanDetails, limiting: list[Bottleneck], products: set[str]
    ) -> None:
        self._factory, self._state, self._products = factory, details.facts.state, products
        self._details = details
        self._statistics = statistics = details.finished.forecast.statistics
        routes = [(p, step) for p in factory.products for step in p.route]
        visits = [
            (n, p, x) for n, (p, s) in enumerate(routes) for x in s.options if x.takes_machine
        ]
        self._steps = [(product, step) for _, product, step in visits]
        lane = np.array([place for place, _, _ in visits], np.intp)
        at = np.array([factory.station_index[s.station or ""] for _, s in self._steps], np.intp)
        mine = np.array([p.name in products for p, _ in self._steps], bool)
        count, share = len(factory.stations), 1 / np.bincount(lane)[lane]
        self._setups = np.bincount(at, statistics.setup_minutes[lane] * share, count)
        self._short_waits = np.bincount(at, statistics.short_wait[lane] * share * mine, count)
        self._waits = np.bincount(at, statistics.wait[lane] * share * mine, count)
        self._full = (statistics.busy >= _FULL * statistics.up) & (statistics.up > 0)
        self._worth = np.zeros(count)
        for each in limiting:
            self._worth[factory.station_index[each.station]] += each.worth
        ranked = np.lexsort((-self._waits, -self._full.sum(axis=1), -self._worth))
        self._stations: list[int] = ranked[np.isin(ranked, at[mine])].tolist()
        """The most pressed first."""

    def found(self, most: int) -> list[PossibleCause]:
        """Up to `most` of each kind. Among equal gains, the kinds rank in this order."""
        kinds = self._holds, self._downtimes, self._setups_at, self._batches, self._shifts
        overtime, shift = partial(self._more_time, _OVERTIME), partial(self._more_time, None)
        return [
            possible
            for kind in (*kinds, overtime, shift, self._capacities)
            for possible, _ in zip(kind(), range(most), strict=False)
        ]

    def _visitors(self, *stations: str) -> set[str]:
        return {product.name for product, step in self._steps if step.station in stations}

    def _holds(self) -> Iterator[PossibleCause]:
        held: dict[str, list[str]] = {}
        for lot in self._state.floor():
            if lot.held and lot.product in self._products:
                held.setdefault(lot.product, []).append(lot.id)
        for product, names in held.items():
            lots = dict(self._state.lots)
            for name in names:
                lot = lots[name].lot.replace(held_until=self._state.now)
                lots[name] = lots[name].replace(lot=lot)
            cause = Cause("held_lot", f"on hold: {_listed(names)}", 0.0, lots=tuple(names))
            yield PossibleCause(cause, {product}, self._state.replace(lots=lots))

    def _downtimes(self) -> Iterator[PossibleCause]:
        state, zone, absences = self._state, self._factory.zone, self._details.facts.floor.absences
        reach = self._details.plan.outlook.period * len(self._full[0])
        for index in self._stations:
            away = [each for each in absences if each.station == index and each.start < reach]
            if not away:
                continue
            name, machines = self._factory.stations[index].name, self._machines(index)
            start, end = max(min(each.start for each in away), 0), max(each.end for each in away)
            most = max(
                sum(b.machines for b in away if b.start <= a.start < b.end) for a in away[:50]
            )
            text = f"{name} has {min(most, machines)} of {machines} machines down"
            if start:
                text += f" from {format_moment(state.now + start, zone)}"
            if end < math.inf:
                text += f" until {format_moment(state.now + end, zone)}"
            else:
                text += ", return unknown"
            start, end = state.now + start, state.now + min(end, reach)
            cause = Cause("downtime", text, 0.0, name, start=start, end=end)
            yield PossibleCause(cause, self._visitors(name), state=without_downtime(state, name))

    def _setups_at(self) -> Iterator[PossibleCause]:
        for index in sorted(self._stations, key=lambda index: -self._setups[index]):
            if minutes := self._setups[index]:
                name = self._factory.stations[index].name
                share = minutes / max(
                    self._statistics.work[index] + self._statistics.lost[index], minutes
                )
                text = f"setups take {format_duration(minutes)} at {name}, {share:.0%} of its work"
                cause = self._at(index, "setups", text)
                yield PossibleCause(cause, self._visitors(name), edit=without_setups(name))

    def _batches(self) -> Iterator[PossibleCause]:
        for index in self._stations:
            name = self._factory.stations[index].name
            steps = [step for _, step in self._steps if step.station == name and step.batch]
            kinds = {
                (step.setup, (step.batch and step.batch.groups) or step.step) for step in steps
            }
            if self._short_waits[index]:
                cause = self._at(index, "batches", f"batches at {name} wait for their minimum")
                yield PossibleCause(cause, self._visitors(name), edit=with_batches(name, min=1))
            if len(kinds) > 1 and self._statistics.lost[index] > self._setups[index]:
                text = f"batches at {name} run part empty, since its steps cannot share one"
                cause, edit = self._at(index, "batches", text), with_batches(name, groups=["all"])
                yield PossibleCause(cause, self._visitors(name), edit=edit)

    def _shifts(self) -> Iterator[PossibleCause]:
        by_calendar: dict[str, list[int]] = {}
        for index in self._stations:
            if calendar := self._factory.stations[index].calendar:
                by_calendar.setdefault(calendar, []).append(index)
        for calendar, stations in by_calendar.items():
            names = [self._factory.stations[index].name for index in stations]
            text = f"lots wait for the next shift of calendar {calendar} at {_listed(names)}"
            cause = self._at(stations[0], "shifts", text)
            yield PossibleCause(cause, self._visitors(*names), edit=around_the_clock(calendar))

    def _pressed(self, kind: CauseKind) -> Iterator[tuple[int, str, Cause]]:
        """The stations at which lots wait, each with the beginning of a sentence about it."""
        for index in self._stations:
            if self._worth[index] or self._full[index].any() or self._waits[index]:
                name = self._factory.stations[index].name
                cause = self._at(index, kind, f"{name} keeps lots waiting")
                if self._full[index].any() and cause.start and cause.end:
                    times = [format_moment(x, self._factory.zone) for x in (cause.start, cause.end)]
                    full = np.flatnonzero(self._full[index, self._statistics.up[index] > 0])
                    how = "full on and off" if np.ptp(full) >= len(full) else "full"
                    cause = cause._replace(text=f"{name} is {how} from {times[0]} to {times[1]}")
                yield index, name, cause

    def _more_time(self, overtime: Minutes | None) -> Iterator[PossibleCause]:
        what = f"{format_duration(overtime)} of overtime a day" if overtime else "an extra shift"
        for index, name, cause in self._pressed("shifts"):
            calendar = self._factory.calendar_of(self._factory.stations[index])
            more = MoreTime(name, overtime)
            if calendar and more.added_to(calendar).working_share > calendar.working_share:
                cause = cause._replace(text=f"{cause.text}; {what} would help")
                edit, expense = with_more_time(self._factory, more), 1 if overtime else 2
                yield PossibleCause(cause, self._visitors(name), edit=edit, expense=expense)

    def _capacities(self) -> Iterator[PossibleCause]:
        for index, name, cause in self._pressed("capacity"):
            more = math.ceil(self._machines(index) / 10)
            needs = "another machine" if more == 1 else f"{more} more machines"
            cause = cause._replace(text=f"{cause.text} and needs {needs}")
            edit = with_machines({name: more})
            yield PossibleCause(cause, self._visitors(name), edit=edit, expense=3)

    def _machines(self, station: int) -> int:
        return self._factory.stations[station].machines

    def _at(self, station: int, kind: CauseKind, text: str) -> Cause:
        """A cause that spans the periods in which the station is full, or else those it is busy."""
        periods = np.flatnonzero(self._full[station])
        if not len(periods):
            periods = np.append(np.flatnonzero(self._statistics.busy[station]), [0])
        period, now = self._details.plan.outlook.period, self._state.now
        start, end = now + period * int(periods.min()), now + period * (int(periods.max()) + 1)
        return Cause(kind, text, 0.0, self._factory.stations[station].name, start=start, end=end)


def _listed(names: list[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
