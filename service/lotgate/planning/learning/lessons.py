"""What the twin teaches: flow times, their spread, and the cost of setups and batches."""

import math
from typing import NamedTuple

import numpy as np

from lotgate.factory.definition import Factory
from lotgate.factory.units import Moment
from lotgate.planning.memory import Lessons
from lotgate.solvers.protocol import Floats
from lotgate.twin.rehearsal import Record


class Learned(NamedTuple):
    """`Lessons` by index, with first guesses for what no play has shown."""

    flow: Floats
    spread: Floats
    efficiency: Floats


def learned_from(factory: Factory, lessons: Lessons | None) -> Learned:
    flow, spread, efficiency = (
        (lessons.flow, lessons.spread, lessons.efficiency) if lessons else ({}, {}, {})
    )
    factor = factory.planning.flow_factor
    return Learned(
        np.array([flow.get(name, factor * time) for name, time in factory.calendar_times.items()]),
        np.array([spread.get(name, 0.0) for name in factory.product_index]),
        np.array([efficiency.get(name, 1.0) for name in factory.station_index]),
    )


def taught(
    factory: Factory, last: Lessons | None, now: Moment, record: Record, spread: Floats, events: int
) -> Lessons:
    """`last`, moved toward one more forecast. `spread` is NaN for a product without orders."""
    was = learned_from(factory, last)
    weight = 1 - math.exp(-max(now - last.at, 0) / max(was.flow.mean(), 1e-3)) if last else 1.0
    with np.errstate(invalid="ignore"):
        flow = record.flow_minutes / record.flow_lots
        efficiency = np.maximum(record.work / (record.work + record.lost_under_load), 0.01)

    def blended(names: dict[str, int], known: dict[str, float], seen: Floats) -> dict[str, float]:
        values = {
            name: known[name] + weight * (value - known[name]) if name in known else value
            for name, value in zip(names, seen.tolist(), strict=True)
            if not math.isnan(value)
        }
        return {name: known[name] for name in names if name in known} | values

    return Lessons(
        at=now,
        flow=blended(factory.product_index, last.flow if last else {}, flow),
        spread=blended(factory.product_index, last.spread if last else {}, spread),
        efficiency=blended(factory.station_index, last.efficiency if last else {}, efficiency),
        events=events,
    )
