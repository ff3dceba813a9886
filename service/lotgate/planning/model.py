"""The program of a layout, built once. docs/model.md gives its mathematics."""

from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from lotgate.factory.definition import Factory
from lotgate.factory.units import TICK
from lotgate.planning.assembly import Assembly, Stock
from lotgate.planning.layout import FlexibleStep, Layout, Route, Stage
from lotgate.solvers.protocol import Floats, Indices

HOT = 100.0
"""A late hot lot costs this many normal ones."""
BUFFER_COSTS = (0.1, 0.5)
"""What a lot missing from the upper and the lower half of a buffer costs, as a power: 0 would be
as much as holding it, 1 as much as a late lot. The chance of needing a lot falls exponentially
with its depth in the buffer."""
_CARRY_EVERY = {"exact": 3, "lags": 3, "aggregated": 1}
_RELUCTANCE = 1e-6
"""So that work stays at a step's own station where that has room."""

_Uses: TypeAlias = dict[int, list[tuple[Indices, Indices, float]]]
"""By station: slots, the columns that take machines in them, and how many."""


class Deliveries(NamedTuple):
    """A product's finished stock, and the ways in which it may fall short."""

    stock: Stock
    late: Indices
    late_hot: Indices
    missing_buffer: list[Indices]
    late_rows: Indices
    late_hot_rows: Indices
    """Empty unless the product is a component."""
    lasting: Floats
    """By check: how long its level lasts."""


class Model:
    """Says where each thing is in the program. Lists run by product, then by stage."""

    def __init__(self, factory: Factory, layout: Layout) -> None:
        self.factory, self.layout = factory, layout
        self.end = layout.horizon + layout.period
        """The last point's inventory is paid for too, or lots finishing there would be free."""
        self.users = _users(factory)
        self.to_finish = [
            np.cumprod([1.0, *(s.survival for s in route.stages[::-1])])[::-1].tolist()
            for route in layout.routes
        ]
        """The share of the lots before each stage, or in finished stock, that will be finished."""
        build = Assembly(factory.costs.holding, self.end, _CARRY_EVERY[layout.formulation])
        self.starts = [
            [build.add_columns(s.slots) for s in route.stages] for route in layout.routes
        ]
        self.deliveries = [self._deliveries(build, p) for p in range(len(layout.routes))]
        self.stocks = [self._material_balance(build, p) for p in range(len(layout.routes))]
        """What each stage feeds: the next one's queue, or finished stock."""
        self.capacity_rows = self._capacity(build)
        self.release_rows = self._no_surplus(build)

        columns = np.concatenate([each for route in self.starts for each in route])
        whole = columns if layout.formulation == "exact" else columns[:0]
        self.program, self.accumulate, self.rhs_cost = build.finish(whole)
        self.start_times = np.concatenate([s.times for r in layout.routes for s in r.stages])
        """Starts are the first columns."""
        self.by_rows = sparse.csr_array(self.program.matrix)

    @cached_property
    def places(self) -> list[Floats]:
        """By product and step, and for a finished lot: its `Place`, and the step's transport."""
        return [
            np.array(
                [
                    (*at, step.transport)
                    for at, step in zip(route.places, product.route, strict=True)
                ]
                + [(len(route.stages), len(route.stages), 1.0, 0.0)]
            )
            for product, route in zip(self.factory.products, self.layout.routes, strict=True)
        ]

    @property
    def _spread(self) -> float:
        return self.layout.period if self.layout.formulation == "lags" else 0.0

    def _checks(self, *flows: Floats) -> Floats:
        """The union of these times, within the horizon."""
        times = np.unique(np.concatenate(flows))
        times = times[times <= self.layout.horizon + TICK]
        return np.compress(np.append(True, np.diff(times) > TICK), times)

    def _queue_checks(self, feeder: Stage, stage: Stage) -> Floats:
        """A queue can turn negative only when lots leave it, or under LAGS when a rate changes."""
        if not self._spread:
            return stage.times
        return self._checks(self.layout.points, self.layout.points + feeder.lag)

    def _material_balance(self, build: Assembly, product: int) -> list[Stock]:
        """No lot starts a stage before it has finished the one before."""
        stages, starts = self.layout.routes[product].stages, self.starts[product]
        stocks = []
        for feeder, stage, columns in zip(stages, stages[1:], starts[1:], strict=False):
            stocks.append(build.add_stock(self._queue_checks(feeder, stage)))
            build.add_flow(stocks[-1], columns, stage.times, -1.0, self._spread)
        stocks.append(self.deliveries[product].stock)
        for stage, columns, stock in zip(stages, starts, stocks, strict=True):
            build.add_flow(stock, columns, stage.times + stage.lag, stage.survival, self._spread)
        return stocks

    def _deliveries(self, build: Assembly, product: int) -> Deliveries:
        """Finished lots serve orders, assemblies and the buffer. Lateness keeps it feasible."""
        routes, costs, users = self.layout.routes, self.factory.costs, self.users[product]
        taken = [routes[user].stages[0].times for user in users]
        if users and self._spread:
            taken.append(self.layout.points + routes[product].stages[-1].lag)
        stock = build.add_stock(self._checks(self.layout.points, *taken))
        for (user, lots), times in zip(users.items(), taken, strict=False):
            build.add_flow(stock, self.starts[user][0], times, -lots, self._spread)

        ratio = costs.backorder / costs.holding
        buffer_prices = [
            min(costs.holding * ratio**power, costs.backorder / 2) for power in BUFFER_COSTS
        ]
        lasting = build.durations(stock)
        if self.layout.formulation == "aggregated":
            # A lot still missing at the end stays late until one more can pass the route.
            lasting[-1] += routes[product].flow_time
        shortfalls = []
        for price in (costs.backorder, HOT * costs.backorder, *buffer_prices):
            shortfalls.append(build.add_shortfall(stock))
            build.add_cost(shortfalls[-1], price * lasting)
        late, late_hot, *missing = shortfalls
        hot_rows = _no_recall(build, late_hot) if users else late_hot[:0]
        rows = _no_recall(build, late)
        return Deliveries(stock, late, late_hot, missing, rows, hot_rows, build.durations(stock))

    def _capacity(self, build: Assembly) -> dict[int, Indices]:
        """In each slot, a station runs no more lots than it has machines."""
        lengths = self.layout.station_slots
        uses: _Uses = {station: [] for station in lengths}
        for route, starts in zip(self.layout.routes, self.starts, strict=True):
            for stage, columns in zip(route.stages, starts, strict=True):
                for station, machines in stage.load.items():
                    joined = round(lengths[station] / stage.grid)
                    uses[station].append(
                        (np.arange(stage.slots) // joined, columns, machines / joined)
                    )
        for route, starts in zip(self.layout.routes, self.starts, strict=True):
            for step in route.flexible:
                self._alternatives(build, route, starts, step, uses)
        rows = {}
        for station, entries in uses.items():
            rows[station] = build.add_rows(max(slots[-1] for slots, _, _ in entries) + 1)
            for slots, columns, machines in entries:
                build.add_entries(rows[station][slots], columns, machines)
        return rows

    def _alternatives(
        self, build: Assembly, route: Route, starts: list[Indices], step: FlexibleStep, uses: _Uses
    ) -> None:
        """In each slot, other stations may take over a step's work, but no more than there is."""
        length = self.layout.station_slots[step.station]
        joined = round(length / self.layout.period)
        slots = np.arange(max(route.stages[each].slots - 1 for each in step.machines) // joined + 1)
        rows = build.add_rows(len(slots))
        for stage, machines in step.machines.items():
            of_start = np.arange(len(starts[stage])) // joined
            build.add_entries(rows[of_start], starts[stage], -machines / joined)
        for station, machines in step.others.items():
            moved = build.add_columns(len(slots))
            build.add_entries(rows, moved, 1.0)
            build.add_cost(moved, _RELUCTANCE * self.factory.costs.holding * length)
            uses[step.station].append((slots, moved, -1.0))
            uses[station].append((slots, moved, machines))

    def _no_surplus(self, build: Assembly) -> Indices:
        """No more is released than demand needs: a held or slow lot is never replaced."""
        rows = build.add_rows(len(self.starts))
        for row, starts in zip(rows, self.starts, strict=True):
            build.add_entries(row, starts[0], 1.0)
        return rows


def _no_recall(build: Assembly, late: Indices) -> Indices:
    """Backorders grow only by new demand: a shipped lot cannot be had back for another use."""
    rows = build.add_rows(len(late))
    build.add_entries(rows, late, 1.0)
    build.add_entries(rows[1:], late[:-1], -1.0)
    return rows


def _users(factory: Factory) -> list[dict[int, int]]:
    """By product: the lots of it that each assembly takes."""
    users: list[dict[int, int]] = [{} for _ in factory.products]
    for index, product in enumerate(factory.products):
        for component in product.components:
            users[factory.product_index[component.product]][index] = component.quantity
    return users
