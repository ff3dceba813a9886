"""A plan's releases, set against the last plan's: which stay put, and how far the rest moved."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lotgate.factory.definition import Factory
from lotgate.factory.units import TICK, Minutes
from lotgate.planning.engine import Facts, Solved
from lotgate.planning.memory import Memory, Published
from lotgate.planning.model import Model
from lotgate.planning.plan import Release
from lotgate.planning.releases import accrued, round_releases, shift, still_to_make, with_priorities
from lotgate.planning.stance import Stance
from lotgate.state.state import State


class Publication(NamedTuple):
    releases: list[Release]
    published: dict[str, Published]
    change: Minutes | None


def with_frozen(factory: Factory, state: State, memory: Memory, stance: Stance) -> Stance:
    """Adds the published releases that lie in the frozen window and have yet to be made."""
    window = factory.planning.frozen_window
    if not window or not any(last.lots for last in memory.published.values()):
        return stance  # With nothing published, there is nothing to keep calm.
    frozen = [
        (factory.product_index[name], time - state.now, lots)
        for name, last in memory.published.items()
        if name in factory.product_index
        for time, lots in still_to_make(last, state.released.get(name, 0))
        if time - state.now < window - TICK
    ]
    return replace(stance, frozen=frozen, frozen_until=window)


def publish(
    model: Model, facts: Facts, stance: Stance, solved: Solved, memory: Memory
) -> Publication:
    releases: list[Release] = []
    published = {}
    moved = shared = 0.0
    for index, product in enumerate(model.factory.products):
        new = published[product.name] = _schedule(model, index, facts.state, stance, solved, memory)
        survival = model.to_finish[index][0]
        frozen = sum(lots for of, _, lots in stance.frozen if of == index)
        covered = solved.posed.supply.expected[index] - survival * frozen
        releases += with_priorities(product.name, new, facts.demand[index], covered, survival)
        if last := memory.published.get(product.name):
            minutes, lots = shift(last, new, facts.state.now)
            moved, shared = moved + minutes, shared + lots
    releases.sort(key=lambda release: release.time)
    return Publication(releases, published, moved / shared if shared else None)


def _schedule(
    model: Model, product: int, state: State, stance: Stance, solved: Solved, memory: Memory
) -> Published:
    layout, name = model.layout, model.factory.products[product].name
    starts, released = solved.outcome.values[model.starts[product][0]], state.released.get(name, 0)
    phase = rate = 0.0
    if layout.formulation == "aggregated":
        rate = float(starts[0]) / layout.period
        if (last := memory.published.get(name)) and memory.planned_at is not None:
            phase = accrued(last, released, state.now - memory.planned_at)
    times, lots = round_releases(layout, layout.routes[product].stages[0].times, starts, phase)
    times = np.maximum(times - stance.protection[product].head_start, stance.frozen_until)

    by_time: dict[Minutes, int] = {}
    kept = [(time, count) for of, time, count in stance.frozen if of == product]
    for time, count in (*kept, *zip(times.tolist(), lots.tolist(), strict=True)):
        by_time[state.now + time] = by_time.get(state.now + time, 0) + int(count)
    return Published(
        released=released, times=list(by_time), lots=list(by_time.values()), phase=phase, rate=rate
    )
