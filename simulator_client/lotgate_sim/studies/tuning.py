"""Finds a rule's parameters by simulation.

Every candidate meets the same failures, on seeds below zero, which no measurement can use. The
budget is counted in simulated steps, so the answer does not depend on the computer.

Each run gives two trials: the candidate as simulated, and as shifted, that is, with the levels and
look-aheads that `shifting` finds best for the recorded output, at an estimated cost.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from random import Random
from statistics import fmean
from typing import NamedTuple

from lotgate.factory.dispatch import STANDARD_RULES, Dispatch, DispatchRule
from lotgate_sim.fab.demand import Part, bills_of_material
from lotgate_sim.policies.rules import RULES, Knob, by_product
from lotgate_sim.policies.sizing import Sizing
from lotgate_sim.policies.spec import PolicySpec
from lotgate_sim.simulation import simulate
from lotgate_sim.studies.shifting import Output, best_shift

_BUDGET = 20e6
"""Steps at an effort of 1: about 40 s."""
_LONGEST_RUN = 160_000
_SHIFTING_COST = 2_000
"""What shifting one product's output costs, in steps."""
_FEWEST_CANDIDATES, _MOST_CANDIDATES = 6, 200
_CANDIDATES_PER_KNOB = 4.5
"""Once there are runs for this many, more runs go to more seeds."""
_MOST_SEEDS = 5
_FACTOR = 1.35

Point = dict[str, float]


class _Trial(NamedTuple):
    point: Point
    cost: float


def tune(spec: PolicySpec, effort: float = 1.0, start: Point | None = None) -> Point:
    """All the rule's parameters: those given, and the best found for the rest, from `start`."""
    return _Search(spec, effort, start).best()


def best_dispatch(spec: PolicySpec, effort: float, tuned: Point) -> Dispatch:
    """The standard rule that costs least, once the levels and look-aheads are fitted to it."""
    setups = spec.scenario.factory.setups_at
    rules = [each for each in STANDARD_RULES if setups or not DispatchRule.named(each).minds_setups]
    return min(rules, key=lambda each: _Search(spec.under(each), effort, tuned).shifted_cost())


def needs_tuning(spec: PolicySpec) -> bool:
    return not spec.planning and bool(_free_knobs(spec))


def _free_knobs(spec: PolicySpec) -> dict[str, Knob]:
    knobs = RULES[spec.name].knobs(Sizing(spec.scenario))
    return {key: knob for key, knob in knobs.items() if key not in spec.given and knob.step != 0}


class _Search:
    def __init__(self, spec: PolicySpec, effort: float, start: Point | None) -> None:
        scenario = spec.scenario
        self._rule, self._sizing = RULES[spec.name], Sizing(scenario)
        self._knobs, self._free = self._rule.knobs(self._sizing), _free_knobs(spec)
        self._start = {k: _tidy(knob, knob.start) for k, knob in self._knobs.items()}
        self._start |= {**(start or {}), **spec.given}
        self._bills = bills_of_material(scenario.factory)
        per_minute = max(self._sizing.steps_per_minute, 1e-9)
        endless = all(row.every and row.until is None for row in scenario.demand)
        if endless and not scenario.down and not scenario.stops:
            # The run is the same throughout, so a part of it will do.
            cycle = max((row.every or 0.0 for row in scenario.demand), default=0.0)
            enough = max(_LONGEST_RUN / per_minute, 10 * cycle, 5 * scenario.factory.horizon)
            scenario = replace(scenario, minutes=min(scenario.minutes, scenario.warmup + enough))
        self._scenario = scenario
        steps = per_minute * scenario.minutes + _SHIFTING_COST * len(scenario.factory.products)
        runs = effort * _BUDGET / steps
        seeds = round(runs / (_CANDIDATES_PER_KNOB * max(len(self._free), 4)))
        self._seeds = range(-min(max(seeds, 1), _MOST_SEEDS), 0)
        candidates = min(runs / len(self._seeds), _MOST_CANDIDATES)
        self._candidates = max(round(candidates), _FEWEST_CANDIDATES) if effort else 0
        self._tried: dict[tuple[float, ...], tuple[_Trial, _Trial]] = {}

    def shifted_cost(self) -> float:
        """The least simulated cost of the start, and of the start shifted once and twice."""
        self._try(self._shifted(self._shifted(self._start).point).point)
        return min(simulated.cost for simulated, _ in self._tried.values())

    def best(self) -> Point:
        if not self._free or not self._candidates:
            return self._start
        # Search by shifted cost over what changes the floor, then by simulated cost over all.
        components = {c.product for p in self._scenario.factory.products for c in p.components}
        floor_keys = [
            key
            for key in self._free
            if not key.startswith("level.") or key.removeprefix("level.") in components
        ]
        first = self._shifted(self._shifted(self._start).point)
        budget = round(0.7 * self._candidates)
        # With few candidates there is no time to come back from a long step.
        scale = 1.0 if self._candidates > 2 * _FEWEST_CANDIDATES else 0.25
        rough = self._descend(first, floor_keys, self._shifted, budget, scale)
        rough = self._wander(rough, floor_keys, budget)
        self._simulated(rough.point)
        simulated = min((pair[0] for pair in self._tried.values()), key=lambda trial: trial.cost)
        keys = sorted(self._free, key=lambda key: key in floor_keys)
        best = self._descend(simulated, keys, self._simulated, self._candidates, scale / 2)
        if (lower := self._with_lower_levels(best)) is not best:
            more = len(self._tried) + self._candidates // 2
            best = self._descend(lower, keys, self._simulated, more, scale / 2)
        return best.point

    def _with_lower_levels(self, best: _Trial) -> _Trial:
        """Cuts the levels by a third for as long as that costs no more.

        Near full load, shifting asks for more stock than the floor can build. Each shift then
        raises the levels again, until small steps from them change nothing.
        """
        while keys := [k for k in self._free if k.startswith("level.") and best.point[k] > 2]:
            trial = self._simulated(best.point | {k: best.point[k] * 2 // 3 for k in keys})
            if trial.cost > best.cost:
                break
            best = trial
        return best

    def _descend(
        self,
        best: _Trial,
        keys: list[str],
        judge: Callable[[Point], _Trial],
        budget: int,
        scale: float,
    ) -> _Trial:
        """Pattern search: goes on in a direction while it helps; halves the step when none does."""
        while scale > 0.1:
            before = best
            for group in _groups(keys, self._bills):
                for sign in (1, -1):
                    moved = best
                    while len(self._tried) < budget:
                        trial = judge(self._moved(best.point, group, sign * scale))
                        if not _better(trial, best, 1e-4):
                            break
                        best = trial
                    if best is not moved:
                        break
            if not _better(best, before, 0.01):
                scale /= 2
        return best

    def _wander(self, best: _Trial, keys: list[str], budget: int) -> _Trial:
        """Spends what is left on random moves of several parameters, which get out of corners."""
        random = Random(0)
        for _ in range(budget - len(self._tried) if len(keys) > 1 else 0):
            point = best.point
            for key in random.sample(keys, random.randint(2, min(len(keys), 4))):
                point = self._moved(point, [key], random.gauss(0, 1))
            best = min(best, self._shifted(point), key=lambda trial: trial.cost)
        return best

    def _moved(self, point: Point, keys: list[str], by: float) -> Point:
        moved = dict(point)
        for key in keys:
            knob, value = self._knobs[key], point[key]
            change = value * (_FACTOR**by - 1) if knob.step is None else knob.step * by
            if knob.whole and abs(change) < 1:
                change = 1 if by > 0 else -1
            moved[key] = _tidy(knob, value + change)
        return moved

    def _simulated(self, point: Point) -> _Trial:
        return self._try(point)[0]

    def _shifted(self, point: Point) -> _Trial:
        return self._try(point)[1]

    def _try(self, point: Point) -> tuple[_Trial, _Trial]:
        key = tuple(point.values())
        if key not in self._tried:
            outputs = [Output() for _ in self._seeds]
            cost = fmean(
                simulate(self._scenario, self._rule.build(point, self._sizing), seed, o.watch).cost
                for seed, o in zip(self._seeds, outputs, strict=True)
            )
            self._tried[key] = _Trial(point, cost), self._shift(point, cost, outputs)
        return self._tried[key]

    def _shift(self, point: Point, cost: float, outputs: list[Output]) -> _Trial:
        ahead = {f"lookahead.{name}": v for name, v in by_product(point, "lookahead").items()}
        earlier = 0.0, 0.0
        if ahead and ahead.keys() <= self._free.keys():
            room = 2 * self._scenario.factory.horizon - max(ahead.values())
            earlier = -min(ahead.values()), max(room, 0.0)
        levels = [name for name in by_product(point, "level") if f"level.{name}" in self._free]
        shift = best_shift(self._scenario, outputs, levels, earlier)
        moved = dict(point)
        for key in ahead if shift.earlier else ():
            moved[key] = _tidy(self._knobs[key], point[key] + shift.earlier)
        for name, lots in shift.levels.items():
            moved[f"level.{name}"] += lots
        return _Trial(moved, cost - shift.saving)


def _better(trial: _Trial, other: _Trial, by: float) -> bool:
    """Whether `trial` is cheaper by more than the share `by`. A shifted cost may be negative."""
    return trial.cost < other.cost - by * abs(other.cost)


def _groups(keys: list[str], bills: dict[str, list[Part]]) -> Iterator[list[str]]:
    """The keys to move together: a parameter for all products, for a bill of material, for one.

    An assembly cannot start before its components are done, so moving either alone gains nothing.
    """
    families = defaultdict(list)
    for key in keys:
        families[key.partition(".")[0]].append(key)
    if families.keys() >= {"cap", "product_cap"}:  # Each would hide a rise of the other.
        yield families["cap"] + families["product_cap"]
    yield from families.values()
    for name, family in families.items():
        for parts in bills.values():
            whole = [key for each in parts if (key := f"{name}.{each.product}") in family]
            yield from (each for each in (whole, whole[1:]) if 1 < len(each) < len(family))
    yield from ([key] for family in families.values() if len(family) > 1 for key in family)


def _tidy(knob: Knob, value: float) -> float:
    return max(round(value) if knob.whole else float(f"{value:.4g}"), knob.low)
