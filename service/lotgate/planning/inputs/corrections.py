"""Finds the values of the definition that events contradict, and puts observed ones in their place.

A declared value holds until chance would hardly explain what was seen. From then on it only counts
as a few observations. So a file that is right is never disturbed by noise.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from lotgate.arrays import Floats
from lotgate.factory.definition import Factory
from lotgate.factory.load import work_per_release
from lotgate.factory.station import Station
from lotgate.factory.step import Step
from lotgate.factory.units import TICK, Minutes
from lotgate.planning.plan import Correction
from lotgate.state.observations import Outages, Runs
from lotgate.state.state import State

_PRIOR = 3.0
"""The observations that a declared value counts as."""
_FEWEST = 5.0
"""The observations needed before a duration is doubted, or undeclared failures are believed."""
_TO_BEGIN, _TO_STAY = 11.0, 4.0
"""The chi-square needed to begin a correction (p = 0.001), and to keep it (p = 0.05)."""
_NOTICEABLE = 0.03
"""A value in use is not changed by a smaller share than this."""

_Finding = tuple[Correction, float]
"""A possible correction, and the evidence for it as a chi-square."""


def corrections(factory: Factory, state: State, in_use: Mapping[str, Minutes]) -> list[Correction]:
    """The observed values to plan with. `in_use` holds the last plan's, by `Correction.name`."""
    found = []
    for each, evidence in _findings(factory, state) if factory.planning.learn else ():
        if evidence < _TO_STAY or not _differ(each.observed, each.declared):
            continue
        if (last := in_use.get(each.name)) or evidence >= _TO_BEGIN:
            value = last if last and not _differ(each.observed, last) else each.observed
            found.append(each._replace(observed=value))
    return found


def _differ(value: Minutes, other: Minutes | None) -> bool:
    return not other or abs(value / other - 1) > _NOTICEABLE


def _findings(factory: Factory, state: State) -> Iterator[_Finding]:
    for name, outages in state.outages.items():
        station = factory.station(name)
        seen = outages.until(state.now, station.machines)
        # Short repairs end first, so without those under way all would look short at the start.
        down = [state.now - each.since for each in state.down.get(name, {}).values()]
        under_way = set(map(round, down))
        so_far = sum(min(each, seen.longest_repair(station)) for each in under_way)
        up_minutes = max(seen.up_minutes - sum(down), TICK)
        seen = seen.replace(up_minutes=up_minutes, repair_minutes=seen.repair_minutes + so_far)
        yield from _of_station(station, seen, len(under_way))
    for name, by_step in state.runs.items():
        route, places = factory.product(name).usual_route, factory.step_index[name]
        for step, runs in by_step.items():
            if runs.runs >= _FEWEST and route[places[step]].time:
                yield _of_step(name, route[places[step]], runs)


def _of_station(station: Station, seen: Outages, under_way: int) -> Iterator[_Finding]:
    ended, repair_minutes = _without_maintenance(station, seen)
    # An outage under way may be a failure or maintenance, so it counts as suits the definition.
    begun = min(max(seen.up_minutes / (station.mtbf or math.inf), ended), ended + under_way)
    for key, declared, minutes, failures in (
        ("mtbf", station.mtbf, seen.up_minutes, begun),
        ("mttr", station.mttr, repair_minutes, ended),
    ):
        if key == "mttr" and failures < _FEWEST:
            continue
        if declared:
            # The likelihood ratio of exponential times, of which `failures` ended in `minutes`.
            expected = max(minutes / declared, 1e-9)
            log_ratio = math.log(max(failures, 1e-9) / expected)
            evidence = 2 * (failures * log_ratio - failures + expected)
            observed = (minutes + _PRIOR * declared) / (failures + _PRIOR)
        else:
            evidence, observed = math.inf if failures >= _FEWEST else 0, minutes / max(failures, 1)
        observed = max(observed, TICK)
        yield Correction(key, station.name, "", "", declared, observed, failures), evidence


def _without_maintenance(station: Station, seen: Outages) -> tuple[float, Minutes]:
    """The number of failures, and their repairs' minutes.

    Of the outages that look like maintenance, as many count as repairs of that length are likely.
    """
    kinds = {repr(each.duration): each for each in station.maintenance}
    shares = {key: _share_of_repairs(station, *each.usual_lengths) for key, each in kinds.items()}
    others = 1 - sum(shares.values())
    declared = seen.up_minutes / (station.mtbf or math.inf)
    likely = max(declared, seen.repairs / others if others > 0.1 else 0)
    failures, minutes = seen.repairs, seen.repair_minutes
    for key, each in kinds.items():
        count = min(seen.like_maintenance.get(key, 0), shares[key] * likely)
        failures, minutes = failures + count, minutes + count * each.duration
    return failures, minutes


def _share_of_repairs(station: Station, shortest: Minutes, longest: Minutes) -> float:
    mean, spread = station.mttr, station.mttr_spread
    if not mean:
        return 0.0
    if spread is None:
        return math.exp(-shortest / mean) - math.exp(-longest / mean)
    below = np.interp([shortest, longest], [mean - spread, mean + spread + TICK], [0, 1])
    return float(below[1] - below[0])


def _of_step(product: str, step: Step, seen: Runs) -> _Finding:
    mean, declared = seen.minutes / seen.runs, step.time
    # A few runs can agree by luck, so their spread counts as a tenth of the time at least.
    least = (max(step.cv, 0.1) * declared) ** 2 + step.spread**2 / 3
    variance = max(seen.squares / seen.runs - mean**2, least)
    observed = (seen.minutes + _PRIOR * declared) / (seen.runs + _PRIOR)
    station, evidence = step.station or "", seen.runs * (mean - declared) ** 2 / variance
    return Correction("time", station, product, step.step, declared, observed, seen.runs), evidence


def corrected(factory: Factory, found: Sequence[Correction]) -> Factory:
    """The factory with these observed values in it, and the same period and horizon.

    Spreads and machine times keep their proportions.
    """
    if not found:
        return factory
    stations = {each.name: each for each in factory.stations}
    routes = {each.name: list(each.route) for each in factory.products}
    for each in found:
        if each.product:
            route, place = routes[each.product], factory.step_index[each.product][each.step]
            ratio = each.observed / (each.declared or each.observed)
            step = _changed(route[place], each, "spread", "machine_time", "time_per_piece")
            if step.time_per_piece:  # What was observed is a usual lot's time.
                step = step.model_copy(update={"time": route[place].time * ratio})
            route[place] = step
        else:
            stations[each.station] = _changed(stations[each.station], each, f"{each.key}_spread")
    grid = {"period": factory.period, "horizon": factory.horizon}
    changes: dict[str, Any] = {
        "planning": factory.planning.model_copy(update=grid),
        "stations": tuple(stations.values()),
        "products": tuple(
            each.model_copy(update={"route": tuple(routes[each.name])}) for each in factory.products
        ),
    }
    # Not a copy, which would keep what the factory has cached, and not checked: slow steps must
    # not make the horizon an error.
    keys = {name: getattr(factory, name) for name in Factory.model_fields}
    return Factory.model_construct(**keys | changes)


def _changed(part: Any, correction: Correction, *in_proportion: str) -> Any:
    ratio = correction.observed / (correction.declared or correction.observed)
    scaled = {key: value * ratio for key in in_proportion if (value := getattr(part, key))}
    return part.model_copy(update={correction.key: correction.observed} | scaled)


def pace(declared: Factory, observed: Factory, lots: Sequence[float]) -> Floats:
    """By station: its declared work for these lots of each product, over the observed."""
    work = np.full((2, len(declared.stations)), TICK)
    for row, factory in zip(work, (declared, observed), strict=True):
        for product, count in zip(factory.products, lots, strict=True):
            for name, minutes in work_per_release(factory, product).items():
                row[factory.station_index[name]] += count * minutes
    return np.asarray(work[0] / work[1])
