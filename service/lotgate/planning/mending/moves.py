"""Small changes to a list of release times, drawn at random."""

import math
from collections import defaultdict
from random import Random

import numpy as np

from lotgate.arrays import Floats, Indices
from lotgate.factory.units import TICK, Minutes
from lotgate.planning.mending.candidates import Candidates
from lotgate.planning.parameters import MENDING
from lotgate.twin.blueprint import Blueprint
from lotgate.twin.tables import NONE


class Mates:
    """Which products can share a batch or a setup, and how far along their routes that is."""

    def __init__(self, blueprint: Blueprint) -> None:
        products, at_machine = blueprint.factory.products, blueprint.options["takes_machine"] > 0
        sharing: defaultdict[tuple[int, int], list[tuple[int, float]]] = defaultdict(list)
        for step, along in zip(
            blueprint.options[at_machine], blueprint.along[at_machine], strict=True
        ):
            kinds = blueprint.links[step["group"] : step["group_end"]].tolist()
            for kind in kinds or {int(step["setup"])} - {NONE}:
                sharing[step["station"], kind].append((int(step["product"]), float(along)))
        self.of: list[list[tuple[float, list[tuple[int, float]]]]] = [[] for _ in products]
        """By product, for each such step: how far along it is, and the same for all its mates."""
        for mates in sharing.values():
            for product, along in mates:
                self.of[product].append((along, mates))


class Moves:
    def __init__(self, candidates: Candidates, mates: Mates, flow: Floats, random: Random) -> None:
        self._lots, self._windows = candidates.lots, candidates.windows
        self._mates, self._flow, self._random = mates, flow, random
        self._bounds = self._lots.product.searchsorted(np.arange(len(flow) + 1))
        self._movable, self._movable_lots = candidates.movable, np.flatnonzero(candidates.movable)

    def draw(self, times: Floats, lateness: Floats | None, focus: Minutes) -> Floats | None:
        """Other times, or None if the move drawn changes nothing.

        It favours lots that start within `focus`. With each lot's `lateness`, it favours late ones,
        may move lots by just that, and it also tries steps as small as a minute.
        """
        random, lot = self._random, self._draw_lot(times, lateness, focus)
        chosen, roll = self._draw_group(lot, times), random.random()
        flow = max(float(self._flow[self._lots.product[lot]]), self._windows.grid)
        if roll < 0.3:
            moved = np.full(len(chosen), self._beside_a_mate(lot, chosen, times))
        elif lateness is not None and roll < 0.55:
            moved = times[chosen] - lateness[chosen].max() * random.choice((1, 1, 0.5))
        else:
            least = flow / 48 if lateness is None else self._windows.grid
            size = least * math.exp(random.random() * math.log(max(flow / 1.5 / least, 2)))
            moved = times[chosen] + size * random.choice((-1, 1))
        snap = self._windows.near if moved[0] > times[chosen[0]] else self._windows.at_or_before
        moved = snap(moved, chosen)
        if np.array_equal(moved, times[chosen]) or not np.isfinite(moved).all():
            return None
        changed = times.copy()
        changed[chosen] = moved
        return changed

    def _draw_lot(self, times: Floats, lateness: Floats | None, focus: Minutes) -> int:
        lots, random = self._movable_lots, self._random
        late = () if lateness is None else lots[lateness[lots] > TICK]
        if len(late) and random.random() < MENDING.late_moves:
            return int(random.choice(late))
        weights = np.exp((times[lots].min() - times[lots]) / focus).cumsum()
        return int(lots[weights.searchsorted(random.random() * weights[-1])])

    def _draw_group(self, lot: int, times: Floats) -> Indices:
        """The lots that move with this one: most often all of its order's."""
        lots, roll = self._lots, self._random.random()
        if roll < 0.15:
            return np.array([lot])
        if roll < 0.25:  # Those that start in a stretch of time, whatever they are for.
            length = self._flow[lots.product[lot]] * self._random.expovariate(4)
            together = np.abs(times - times[lot]) <= length
        else:
            together = lots.order == lots.order[lot]
            if roll < 0.5:
                together &= lots.product == lots.product[lot]
        return np.flatnonzero(together & self._movable)

    def _beside_a_mate(self, lot: int, chosen: Indices, times: Floats) -> float:
        """A time at which the lot meets the next or the last lot that it could run with."""
        random, product = self._random, int(self._lots.product[lot])
        other, offset = product, 0.0
        if self._mates.of[product] and random.random() < 0.6:
            along, mates = random.choice(self._mates.of[product])
            other, theirs = random.choice(mates)
            offset = theirs * self._flow[other] - along * self._flow[product]
        meetings = times[self._bounds[other] : self._bounds[other + 1]] + offset
        sooner, later = meetings[meetings < times[lot]], meetings[meetings > times[lot]]
        options = [*sooner[-1:], *later[:1]] or [times[chosen].min()]
        return float(random.choice(options))
