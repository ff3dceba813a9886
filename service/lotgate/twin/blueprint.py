"""A factory's definition as the twin's tables, with every machine idle and no lots on the floor."""

import math
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from itertools import pairwise, starmap

import numpy as np
from scipy.special import gammainc, gammaincinv

from lotgate.factory.definition import Factory
from lotgate.factory.dispatch import DispatchRule
from lotgate.factory.load import passes, survival
from lotgate.factory.product import Product
from lotgate.factory.station import Station
from lotgate.factory.step import Step
from lotgate.factory.units import DAY
from lotgate.twin import tables
from lotgate.twin.tables import NONE, QUANTILES, Table

_SELECTIVE_RULES = ("critical-ratio", "plan")
"""Rules under which urgency changes while lots wait, so each choice must search the queue."""


def table(record: np.dtype[np.void], rows: Iterable[Mapping[str, float]]) -> Table:
    """Builds an array of records from dicts. Fields that a row leaves out are 0."""
    names = record.names or ()
    return np.array([tuple(row.get(name, 0) for name in names) for row in rows], record)


class Blueprint:
    def __init__(self, factory: Factory) -> None:
        self.factory = factory
        self.rule = DispatchRule.named(factory.planning.dispatch)
        self.first_steps = np.cumsum([0, *(len(each.route) for each in factory.products)])
        """By product: where its route begins in `steps`. A last entry ends the last route."""
        self.routes = list(starmap(slice, pairwise(self.first_steps.tolist())))
        """By product: its slice of `steps`."""
        self.visits = np.array([sum(passes(each)) for each in factory.products])
        """By product: the mean number of steps that a lot performs, with sampling and rework."""
        shares = map(np.array, map(survival, factory.products))
        self.to_finish = np.concatenate([each[-1] / each[:-1] for each in shares])
        """By step: the share of the lots there that will be finished."""
        self._links: list[int] = []
        self._changes: list[dict[str, float]] = []
        self._cvs: dict[float, int] = {}
        self._ids: dict[object, int] = {}
        self._changes_to: dict[tuple[str, str], tuple[int, int, float | None]] = {}
        self._alternatives: list[dict[str, float]] = []
        rows = [row for product in factory.products for row in self._route(product)]
        self.options = table(tables.STEP, rows + self._alternatives)
        """The steps of all routes, and then the same steps at their other stations."""
        self.steps = self.options[: len(rows)]
        raw = np.array([max(each.raw_time, 1e-9) for each in factory.products])
        self.along = 1 - self.options["work_left"] / raw[self.options["product"]]
        """By row of `options`: the share of its route's raw time that comes before it."""
        self.products = table(tables.PRODUCT, map(self._product, factory.products))
        self.changes = table(tables.CHANGE, self._changes)
        self.links = np.array(self._links, np.int64)
        self.quantiles = np.concatenate([np.zeros(0), *map(_gamma_values, self._cvs)])
        self._lay_out_stations()
        self.piece_flow = np.array([_flow_per_piece(factory, each) for each in factory.products])
        """By product: the minutes that each piece adds to a lot's flow time, off shift included."""

    def corrected(self, factory: Factory) -> "Blueprint":
        """That of the same factory with other observed values. Unchanged routes are reused."""
        if factory.products != self.factory.products:
            return Blueprint(factory)
        blueprint = copy(self)
        blueprint.factory = factory
        blueprint._lay_out_stations()
        return blueprint

    def flow_of(self, flow: Table, product: Table, pieces: Table) -> Table:
        """Scales `flow`, the flow time of each product's usual lot, to lots of these sizes."""
        if not self.factory.counts_pieces:
            return flow[product]
        usual = self.products["usual_pieces"][product]
        adjusted = flow[product] + self.piece_flow[product] * (pieces - usual)
        return np.maximum(adjusted, flow[product] * np.minimum(pieces / usual, 1))

    def options_of(self, step: int) -> list[int]:
        return [step, *range(self.steps["option"][step], self.steps["option_end"][step])]

    def lots_ahead(self, lots: Table, stock: Sequence[int] | None = None) -> Table:
        """By step: the pieces that have started or passed it, plus its product's `stock`."""
        product, step, pieces = lots["product"], lots["step"] + ~lots["waits"], lots["pieces"]
        first, size = self.first_steps, len(self.steps) + 1
        changes = np.bincount(first[product], pieces, size)
        changes -= np.bincount(first[product] + step, pieces, size)
        ahead = changes.cumsum()[:-1].astype(np.intp)
        return ahead if stock is None else ahead + np.array(stock)[self.steps["product"]]

    def _id_of(self, *name: object) -> int:
        """Numbers setups and batch groups, so that compiled code can compare them."""
        return self._ids.setdefault(name, len(self._ids))

    def _route(self, product: Product) -> list[dict[str, float]]:
        index, places = self.factory.product_index[product.name], self.factory.step_index
        first, work_left, reworks, rows = int(self.first_steps[index]), product.raw_time, 0, []
        usual = product.usual_pieces
        per_piece = sum(step.time_per_piece * step.sampling for step in product.route)
        for place, step in enumerate(product.route):
            row: dict[str, float] = {
                "product": index,
                "next": first + place + 1 if place + 1 < len(product.route) else NONE,
                "survival": step.yield_,
                "work_left": work_left,
                "left_per_piece": per_piece,
                "rework_to": NONE,
            }
            for key in ("spread", "sampling", "transport", "transport_spread"):
                row[key] = getattr(step, key)
            row["quantiles"] = NONE
            if step.cv > 1e-3:  # Rounded, so that steps share few tables.
                nth = self._cvs.setdefault(float(f"{step.cv:.2g}"), len(self._cvs))
                row["quantiles"] = nth * QUANTILES
            if step.rework:
                row["rework_to"] = first + places[product.name][step.rework.to]
                row["rework_share"], row["rework_bit"] = step.rework.share, 1 << reworks % 63
                reworks += 1
            own, *others = (row | self._at_station(each, usual) for each in step.options)
            own["option"] = self.first_steps[-1] + len(self._alternatives)
            rows.append(own | {"option_end": own["option"] + len(others)})
            self._alternatives += others
            work_left -= (step.minutes(usual) + step.transport) * step.sampling
            per_piece -= step.time_per_piece * step.sampling
        return rows

    def _at_station(self, step: Step, usual_pieces: int) -> dict[str, float]:
        row = {
            "station": self.factory.station_index[step.station] if step.station else NONE,
            "takes_machine": step.takes_machine,
            "time": step.time,
            "time_per_piece": step.time_per_piece,
            "machine_time": step.machine_minutes,
        }
        return row | self._setup(step) | self._batch(step.for_lot(usual_pieces))

    def _setup(self, step: Step) -> dict[str, float]:
        if step.setup is None or step.station is None:
            return {"setup": NONE}
        if (key := (step.station, step.setup)) not in self._changes_to:
            listed = self.factory.station(step.station).setups
            times = {each.from_: each.time for each in listed if each.to == step.setup}
            from_any, first = times.pop(None, None), len(self._changes)
            self._changes += [{"origin": self._id_of(n), "time": t} for n, t in times.items()]
            self._changes_to[key] = first, len(self._changes), from_any
        first, end, from_any = self._changes_to[key]
        time = step.setup_time if from_any is None else from_any
        setup = self._id_of(step.setup)
        return {"setup": setup, "change": first, "change_end": end, "setup_time": time}

    def _batch(self, step: Step) -> dict[str, float]:
        if not (batch := step.batch):
            return {}
        first, groups = len(self._links), dict.fromkeys(batch.groups or (step.step,))
        self._links += [self._id_of(group, step.setup) for group in groups]
        return {
            "batch_min": batch.min,
            "batch_max": batch.max,
            "product_max": batch.product_max or batch.max,
            "group": first,
            "group_end": len(self._links),
            # After this wait a batch starts below its minimum: the lots to fill it may never come.
            "patience": max(DAY, 4 * step.time),
        }

    def _product(self, product: Product) -> dict[str, float]:
        first, index = len(self._links), self.factory.product_index
        for part in product.components:
            self._links += [index[part.product], part.quantity]
        return {
            "first_step": self.first_steps[index[product.name]],
            "usual_pieces": product.usual_pieces,
            "part": first,
            "part_end": len(self._links),
            "survival": survival(product)[-1],
            "remake_time": self.factory.raw_lead_times[product.name] - product.raw_time,
        }

    def _lay_out_stations(self) -> None:
        """Builds the station and machine tables by whole columns: there may be millions of rows."""
        specs, steps = self.factory.stations, self.options
        self.stations = stations = table(tables.STATION, map(_station, specs))
        counts = np.array([each.machines for each in specs])
        kinds = np.array([len(each.maintenance) for each in specs])
        for field, sizes in (("machine", counts), ("upkeep", kinds)):
            stations[f"{field}_end"] = sizes.cumsum()
            stations[field] = sizes.cumsum() - sizes
        stations["idle_first"], stations["idle_last"] = stations["machine"], counts.cumsum() - 1
        stations["selective"] = self.rule.ranking in _SELECTIVE_RULES
        batch_or_setup = (steps["batch_max"] > 0) | (steps["setup"] != NONE)
        stations["selective"][steps["station"][batch_or_setup]] = 1

        self.machines = machines = np.zeros(counts.sum(), tables.MACHINE)
        machines["station"] = np.arange(len(specs)).repeat(counts)
        number = np.arange(len(machines)) - stations["machine"][machines["station"]]
        machines["key"] = number * len(specs) + machines["station"]
        machines["before"] = np.arange(len(machines)) - 1
        machines["after"] = machines["before"] + 2
        machines["before"][stations["idle_first"]] = machines["after"][stations["idle_last"]] = NONE
        machines["idle"], machines["setup"], machines["lot"] = 1, NONE, NONE
        machines["away_until"] = -math.inf

        own_kinds = kinds[machines["station"]]
        machines["wear"] = own_kinds.cumsum() - own_kinds
        self.wear = wear = np.zeros(own_kinds.sum(), tables.WEAR)
        wear["machine"], wear["lots_left"] = np.arange(len(machines)).repeat(own_kinds), math.inf
        owners = machines[wear["machine"]]
        nth = np.arange(len(wear)) - owners["wear"]
        wear["upkeep"] = stations["upkeep"][owners["station"]] + nth
        upkeeps = (each for spec in specs for each in spec.maintenance)
        self.upkeeps = table(tables.UPKEEP, (u.model_dump(exclude_none=True) for u in upkeeps))


def _flow_per_piece(factory: Factory, product: Product) -> float:
    return sum(s.time_per_piece * s.sampling / factory.working_share_at(s) for s in product.route)


def _gamma_values(cv: float) -> Table:
    """The means of equally likely slices of a gamma distribution whose own mean is 1."""
    edges = gammaincinv(cv**-2, np.linspace(0, 1, QUANTILES + 1))
    return np.diff(gammainc(cv**-2 + 1, edges)) * QUANTILES


def _station(spec: Station) -> dict[str, float]:
    return {
        "min_run": spec.min_run,
        "has_calendar": spec.calendar is not None,
        "up": spec.machines,
        "mtbf": spec.mtbf or 0,
        "mttr": spec.mttr or 0,
        "mtbf_spread": -1 if spec.mtbf_spread is None else spec.mtbf_spread,
        "mttr_spread": -1 if spec.mttr_spread is None else spec.mttr_spread,
        "look_at": math.inf,
    } | dict.fromkeys(("queue_first", "queue_last", "look_place"), NONE)
