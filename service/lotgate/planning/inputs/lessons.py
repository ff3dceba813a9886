"""What the twin teaches: flow times, their spread, and the cost of setups and batches."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lotgate.factory.units import TICK, Minutes, Moment
from lotgate.planning.memory import Lessons
from lotgate.solvers.protocol import Floats
from lotgate.twin.blueprint import Blueprint
from lotgate.twin.play import FloorStatistics

_SETTLING = 6.0
"""In flow times: how long a busy line's queues take to come back after a gap in its starts."""


class Learned(NamedTuple):
    """`Lessons` by index, with first guesses for what no play has shown."""

    flow: Floats
    usual_flow: Floats
    spread: Floats
    efficiency: Floats
    lead: Floats
    """By step of the blueprint."""


def learned_from(blueprint: Blueprint, lessons: Lessons | None) -> Learned:
    factory = blueprint.factory
    usual, known_leads = (lessons.usual_flow, lessons.lead) if lessons else ({}, {})
    spread, efficiency = (lessons.spread, lessons.efficiency) if lessons else ({}, {})
    flows = _flows(blueprint, lessons)
    work_left, product = blueprint.steps["work_left"], blueprint.steps["product"]
    lead = work_left * (flows / np.maximum(work_left[blueprint.first_steps[:-1]], TICK))[product]
    for name, route in zip(factory.product_index, blueprint.routes, strict=True):
        if len(known_leads.get(name, ())) == len(lead[route]):
            lead[route] = known_leads[name]
    return Learned(
        flows,
        np.array(
            [usual.get(name, x) for name, x in zip(factory.product_index, flows, strict=True)]
        ),
        np.array([spread.get(name, 0.0) for name in factory.product_index]),
        np.array([efficiency.get(name, 1.0) for name in factory.station_index]),
        lead,
    )


def _flows(blueprint: Blueprint, lessons: Lessons | None) -> Floats:
    factory, known = blueprint.factory, lessons.flow if lessons else {}
    factor = factory.planning.flow_factor
    return np.array([known.get(name, factor * t) for name, t in factory.calendar_times.items()])


def taught(
    blueprint: Blueprint,
    last: Lessons | None,
    now: Moment,
    record: FloorStatistics,
    spread: Floats,
    events: int,
) -> Lessons:
    """`last`, moved toward one more forecast. `spread` is NaN for a product without orders."""
    factory, mean_flow = blueprint.factory, max(_flows(blueprint, last).mean(), 1e-3)
    weight = 1 - math.exp(-max(now - last.at, 0) / mean_flow) if last else 1.0
    slowly = 1 - (1 - weight) ** (1 / _SETTLING)
    with np.errstate(invalid="ignore"):
        more = record.flow_pieces / record.flow_lots - blueprint.products["usual_pieces"]
        flow = record.flow_minutes / record.flow_lots
        if factory.counts_pieces:  # That of a usual lot.
            flow = np.maximum(flow - blueprint.piece_flow * more, flow / 10)
        efficiency = np.maximum(record.work / (record.work + record.lost_under_load), 0.01)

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
        flow=blended(factory.product_index, last.flow if last else {}, flow),
        spread=blended(factory.product_index, last.spread if last else {}, spread),
        efficiency=blended(factory.station_index, last.efficiency if last else {}, efficiency),
        events=events,
        usual_flow=blended(factory.product_index, last.usual_flow if last else {}, flow, slowly),
        lead=dict(_leads(blueprint, record, last.lead if last else {}, weight)),
    )


def _leads(
    blueprint: Blueprint, record: FloorStatistics, known: dict[str, list[Minutes]], weight: float
) -> Iterator[tuple[str, list[Minutes]]]:
    stay, wait = (each / np.maximum(record.passed, 1e-9) for each in (record.stay, record.wait))
    for index, (name, route) in enumerate(
        zip(blueprint.factory.product_index, blueprint.routes, strict=True)
    ):
        seen, last = np.maximum(stay[route][::-1].cumsum()[::-1] - wait[route], 0), known.get(name)
        if last and len(last) == len(seen):
            share = weight if record.flow_lots[index] else 0.0
            yield name, (last + share * (seen - last)).round(3).tolist()
        elif record.flow_lots[index]:
            yield name, seen.round(3).tolist()
