"""What the twin teaches: flow times, their spread, and the cost of setups and batches."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lotgate.arrays import Floats
from lotgate.factory.units import TICK, Minutes, Moment
from lotgate.planning.memory import Lessons
from lotgate.twin.blueprint import Blueprint
from lotgate.twin.play import FloorStatistics

_SETTLING = 6.0
"""In flow times: how long a busy line's queues take to come back after a gap in its starts."""
_NO_LESSONS = Lessons(at=0.0, flow={}, spread={}, efficiency={}, events=0)


class Learned(NamedTuple):
    """`Lessons` by index, with first guesses for what no play has shown."""

    flow: Floats
    usual_flow: Floats
    spread: Floats
    efficiency: Floats
    lead: Floats
    """By step of the blueprint."""


def learned_from(blueprint: Blueprint, lessons: Lessons | None) -> Learned:
    factory, known = blueprint.factory, lessons or _NO_LESSONS
    products, flows = factory.product_index, _flows(blueprint, known)
    work_left, product = blueprint.steps["work_left"], blueprint.steps["product"]
    lead = work_left * (flows / np.maximum(work_left[blueprint.first_steps[:-1]], TICK))[product]
    for name, route in zip(products, blueprint.routes, strict=True):
        if len(known.lead.get(name, ())) == len(lead[route]):
            lead[route] = known.lead[name]
    usual = [known.usual_flow.get(name, flow) for name, flow in zip(products, flows, strict=True)]
    return Learned(
        flow=flows,
        usual_flow=np.array(usual),
        spread=np.array([known.spread.get(name, 0.0) for name in products]),
        efficiency=np.array([known.efficiency.get(name, 1.0) for name in factory.station_index]),
        lead=lead,
    )


def _flows(blueprint: Blueprint, known: Lessons) -> Floats:
    factor, times = blueprint.factory.planning.flow_factor, blueprint.factory.calendar_times
    return np.array([known.flow.get(name, factor * time) for name, time in times.items()])


def taught(
    blueprint: Blueprint,
    last: Lessons | None,
    now: Moment,
    statistics: FloorStatistics,
    spread: Floats,
    events: int,
) -> Lessons:
    """Blends one more forecast into the `last` lessons. `spread` is NaN where no orders are."""
    factory, old = blueprint.factory, last or _NO_LESSONS
    mean_flow = max(_flows(blueprint, old).mean(), 1e-3)
    weight = 1 - math.exp(-max(now - last.at, 0) / mean_flow) if last else 1.0
    slowly = 1 - (1 - weight) ** (1 / _SETTLING)
    with np.errstate(invalid="ignore"):
        more = statistics.flow_pieces / statistics.flow_lots - blueprint.products["usual_pieces"]
        flow = statistics.flow_minutes / statistics.flow_lots
        if factory.counts_pieces:  # That of a usual lot.
            flow = np.maximum(flow - blueprint.piece_flow * more, flow / 10)
        efficiency = np.maximum(
            statistics.work / (statistics.work + statistics.lost_under_load), 0.01
        )

    def blended(
        names: dict[str, int], known: dict[str, float], seen: Floats, share: float = weight
    ) -> dict[str, float]:
        values = {
            name: known[name] + share * (value - known[name]) if name in known else value
            for name, value in zip(names, seen.tolist(), strict=True)
            if not math.isnan(value)
        }
        return {name: known[name] for name in names if name in known} | values

    return Lessons(
        at=now,
        flow=blended(factory.product_index, old.flow, flow),
        spread=blended(factory.product_index, old.spread, spread),
        efficiency=blended(factory.station_index, old.efficiency, efficiency),
        events=events,
        usual_flow=blended(factory.product_index, old.usual_flow, flow, slowly),
        lead=dict(_leads(blueprint, statistics, old.lead, weight)),
    )


def _leads(
    blueprint: Blueprint,
    statistics: FloorStatistics,
    known: dict[str, list[Minutes]],
    weight: float,
) -> Iterator[tuple[str, list[Minutes]]]:
    stay, wait = (
        each / np.maximum(statistics.passed, 1e-9) for each in (statistics.stay, statistics.wait)
    )
    for name, index in blueprint.factory.product_index.items():
        route = blueprint.routes[index]
        seen, last = np.maximum(stay[route][::-1].cumsum()[::-1] - wait[route], 0), known.get(name)
        if last and len(last) == len(seen):
            share = weight if statistics.flow_lots[index] else 0.0
            yield name, (last + share * (seen - last)).round(3).tolist()
        elif statistics.flow_lots[index]:
            yield name, seen.round(3).tolist()
