"""The fab as a whole: lots are released, follow their routes, and end as stock or scrap."""

from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

from simpy import Environment

from lotgate.factory.units import Minutes
from lotgate.tables.rows import FINISHED, WipRow
from lotgate_sim.fab import chance
from lotgate_sim.fab.clock import FLOOR, call_at
from lotgate_sim.fab.demand import Due, Requirements, due_dates
from lotgate_sim.fab.dispatch import rule_named
from lotgate_sim.fab.downtime import Downtime
from lotgate_sim.fab.level import Level
from lotgate_sim.fab.lot import Lot, Operation, operations
from lotgate_sim.fab.observer import Observer
from lotgate_sim.fab.selective_station import SelectiveStation
from lotgate_sim.fab.station import Station
from lotgate_sim.fab.warehouse import Warehouse
from lotgate_sim.scenario import Scenario


class Fab:
    """A policy reads it, joins its `observers`, and calls `release`."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.scenario, self.factory = scenario, scenario.factory
        self.env = env = Environment(0.0)
        self.observers: list[Observer] = []
        self.lots: dict[str, Lot] = {}
        self.on_floor = dict.fromkeys(self.factory.product_index, 0)
        self.wip = Level()
        self.travel_time: Minutes = 0.0
        self.released = 0
        self._arrive: list[Callable[[Any], None]] = [self._move_on]
        self._components = {each.name: each.components for each in self.factory.products}
        self._id_prefix = _unused_prefix(scenario.wip)
        self.stations = self._stations()
        self.routes = {p.name: operations(p, self.stations, seed) for p in self.factory.products}
        self._tell_stations_their_steps()
        dues = due_dates(scenario)
        self.requirements = Requirements(self.factory, dues)
        self.warehouse = Warehouse(env, self.on_floor, dues, self.observers)
        Downtime(env, scenario, seed, self.observers).begin(self.stations.values())
        self._plan_order_changes(seed)
        self._place(scenario.wip)

    def has_components(self, product: str) -> bool:
        stock = self.warehouse.stock
        parts = self._components[product]
        return not parts or all(stock[part.product] >= part.lots for part in parts)

    def release(self, product: str, priority: int = 0) -> None:
        """Starts a lot. Its components must be in stock."""
        now = self.env.now
        for part in self._components[product]:
            self.warehouse.take(part.product, part.lots, now)
        self.released += 1
        due = self.requirements.need(product)[0]
        self.requirements.supply[product] += 1
        first = self.routes[product][0]
        lot = Lot(f"{self._id_prefix}{self.released}", first, priority, due, now)
        self._add(lot, now)
        for observer in self.observers:
            observer.lot_released(lot)
        if first.sampling < 1:  # It may skip every step, and must not finish inside this call.
            call_at(self.env, now, partial(self._enter, lot, first))
        else:
            self._enter(lot, first)

    def _send_on(self, lot: Lot, now: Minutes, rest: Minutes) -> None:
        operation = lot.operation
        draw = operation.draw_travel
        travel = draw() if draw else operation.travel
        if rest or travel or not operation.time:
            self.travel_time += travel
            lot.leaves = now + rest
            lot.callbacks = self._arrive
            self.env.schedule(lot, FLOOR, rest + travel)
        else:
            self._move_on(lot)

    def _move_on(self, lot: Lot) -> None:
        done = lot.operation
        lot.leaves = None
        if done.may_fail:
            if done.random() >= done.step.yield_:
                self._scrap(lot)
                return
            rework = done.step.rework
            if rework and done not in lot.reworked and done.random() < rework.share:
                lot.reworked += (done,)
                self._count_back(done.rework_to, done)
                self._enter(lot, done.rework_to)
                return
        self._enter(lot, done.next)

    def _enter(self, lot: Lot, operation: Operation | None) -> None:
        while operation and operation.sampling < 1.0 and operation.random() >= operation.sampling:
            operation.ahead += 1
            operation = operation.next
        if operation is None:
            self._complete(lot)
            return
        lot.operation = operation
        self._arrive_at_step(lot)

    def _arrive_at_step(self, lot: Lot) -> None:
        lot.arrived = now = self.env.now
        if lot.operation.time:
            lot.operation.station.receive(lot, now)
        else:
            self._send_on(lot, now, 0.0)

    def _add(self, lot: Lot, now: Minutes) -> None:
        self.lots[lot.id] = lot
        self.on_floor[lot.product] += 1
        self.wip.add(1, now)

    def _remove(self, lot: Lot, now: Minutes) -> None:
        del self.lots[lot.id]
        self.on_floor[lot.product] -= 1
        self.wip.add(-1, now)

    def _complete(self, lot: Lot) -> None:
        now = self.env.now
        self._remove(lot, now)
        self.warehouse.put(lot.product, now)
        for observer in self.observers:
            observer.lot_completed(lot)

    def _count_back(self, first: Operation | None, last: Operation) -> None:
        """A lot is no longer past these steps. None: all from the start of the route."""
        for operation in self.routes[last.product][first.index if first else 0 : last.index + 1]:
            operation.ahead -= 1

    def _scrap(self, lot: Lot) -> None:
        self._count_back(None, lot.operation)
        self._remove(lot, self.env.now)
        self.requirements.count_whole(lot.product, -1)
        for observer in self.observers:
            observer.lot_scrapped(lot)

    def _stations(self) -> dict[str, Station]:
        rule = rule_named(self.scenario.dispatch)
        selective = {
            step.station
            for product in self.factory.products
            for step in product.route
            if step.batch or step.setup is not None or rule.on_choice
        }
        return {
            spec.name: (SelectiveStation if spec.name in selective else Station)(
                self.env, spec, rule, self._send_on
            )
            for spec in self.factory.stations
        }

    def _tell_stations_their_steps(self) -> None:
        served = defaultdict(list)
        for route in self.routes.values():
            for operation in route:
                served[operation.station].append(operation)
        for station, steps in served.items():
            if isinstance(station, SelectiveStation):
                station.serves(steps)

    def _plan_order_changes(self, seed: int) -> None:
        """An order grows or shrinks by up to half, and at least by a lot: on average not at all."""
        reality = self.scenario.reality
        random = chance.stream(seed, "orders")
        for due in self.warehouse.dues if reality.order_changes else ():
            lead_time = self.factory.raw_lead_times[due.row.product]
            time = due.time - (lead_time if reality.notice is None else reality.notice)
            if random.random() < reality.order_changes and time > 0:
                by = random.choice((-1, 1)) * random.randint(1, max(due.lots // 2, 1))
                call_at(self.env, time, partial(self._change_order, due, by))

    def _change_order(self, due: Due, by: int) -> None:
        due.lots += by
        self.requirements.change(due, by)
        for observer in self.observers:
            observer.order_changed(due)

    def _place(self, wip: tuple[WipRow, ...]) -> None:
        """Puts down the first lots. Those furthest along are pegged to the earliest orders."""
        steps = self.factory.step_index
        lots: list[tuple[Lot, Minutes | None]] = []
        for row in sorted(wip, key=lambda row: -steps[row.product].get(row.step, 10**9)):
            due = self.requirements.need(row.product)[0]
            self.requirements.count_whole(row.product, 1)
            if row.step == FINISHED:
                self.warehouse.put(row.product, 0.0)
                continue
            operation = self.routes[row.product][steps[row.product][row.step]]
            lots.append((Lot(row.lot, operation, row.priority, due, None), row.remaining))
            self._add(lots[-1][0], 0.0)
        self._resume_runs([(lot, rest) for lot, rest in lots if rest is not None])
        for lot in sorted((lot for lot, rest in lots if rest is None), key=lambda x: -x.priority):
            # Not at once: a machine that is off shift or away at the start must not take the lot.
            call_at(self.env, 0.0, partial(self._arrive_at_step, lot))

    def _resume_runs(self, lots: list[tuple[Lot, Minutes]]) -> None:
        """Lots of a batch step that end together share a machine. Lots for which there is no
        machine have left theirs already."""
        runs: dict[object, list[Lot]] = defaultdict(list)
        seen: Counter[object] = Counter()
        for lot, rest in lots:
            batch, place = lot.operation.step.batch, (lot.operation.station, rest)
            runs[(*place, seen[place] // batch.max if batch else lot)].append(lot)
            seen[place] += 1
        rests = dict(lots)
        for together in runs.values():
            operation, rest = together[0].operation, rests[together[0]]
            if rest and operation.time and operation.station.idle:
                machine = operation.station.idle.popleft()
                machine.setup = operation.setup
                machine.run(together, operation, 0.0, time=rest)
            else:
                for lot in together:
                    call_at(self.env, 0.0, partial(self._send_on, lot, 0.0, rest))


def _unused_prefix(wip: tuple[WipRow, ...]) -> str:
    prefix = "L"
    while any(row.lot.startswith(prefix) for row in wip):
        prefix += "_"
    return prefix
