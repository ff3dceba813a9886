"""The fab as a whole: lots are released, follow their routes, and end as stock or scrap."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

from simpy import Environment

from lotgate.factory.units import Minutes
from lotgate.tables.rows import WipRow
from lotgate_sim.fab import chance, first_lots
from lotgate_sim.fab.clock import FLOOR, call_at
from lotgate_sim.fab.demand import Due, due_dates
from lotgate_sim.fab.dispatch import rule_named
from lotgate_sim.fab.downtime import Downtime
from lotgate_sim.fab.jobs import Jobs
from lotgate_sim.fab.level import Level
from lotgate_sim.fab.lot import Lot
from lotgate_sim.fab.observer import Observer
from lotgate_sim.fab.operation import Operation, operations
from lotgate_sim.fab.requirements import LotCounts, Requirements
from lotgate_sim.fab.routing import Routing
from lotgate_sim.fab.selective_station import SelectiveStation
from lotgate_sim.fab.station import Station
from lotgate_sim.fab.tied_warehouse import TiedWarehouse
from lotgate_sim.fab.warehouse import Warehouse
from lotgate_sim.scenario import Scenario


class Fab:
    """The floor and the warehouse. A policy reads it, joins `observers`, and calls `release`."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.scenario, self.factory = scenario, scenario.factory
        self.env = env = Environment(0.0)
        self.observers: list[Observer] = []
        self.lots: dict[str, Lot] = {}
        self.on_floor = dict.fromkeys(self.factory.product_index, 0)
        self.wip = Level()
        """In the factory's unit."""
        self.travel_time: Minutes = 0.0
        self.released = 0
        self._arrive: list[Callable[[Any], None]] = [self._move_on]
        self._components = {each.name: each.components for each in self.factory.products}
        self._id_prefix = _unused_prefix(scenario.wip)
        self.stations = self._stations()
        self.routes = {p.name: operations(p, seed) for p in self.factory.products}
        self._tell_stations_their_steps()
        dues = due_dates(scenario)
        self._routing = Routing(scenario, self.stations)
        self.requirements: Requirements
        self._tied: TiedWarehouse | None = None
        if scenario.lots_differ:
            self.warehouse: Warehouse = TiedWarehouse(env, scenario, dues, self.observers)
            self._tied = self.warehouse
            self.requirements = Jobs(self.factory, self._tied, self.lots)
            self.observers.append(self.requirements)
        else:
            self.warehouse = Warehouse(env, self.on_floor, dues, self.observers)
            self.requirements = LotCounts(self.factory, dues)
        Downtime(env, scenario, seed, self.observers).begin(self.stations.values())
        self._plan_order_changes(seed)
        first_lots.place(self)

    def has_components(self, product: str, pieces: int | None = None) -> bool:
        """Whether stock has the components for a lot of so many pieces, or for the next needed."""
        if not (parts := self._components[product]):
            return True
        pieces = pieces or self.requirements.next_job(product).pieces
        return all(self.warehouse.free(part.product) >= part.quantity * pieces for part in parts)

    def material_at(self, order: str) -> Minutes:
        return self._tied.material_at(order) if self._tied else 0.0

    def release(
        self, product: str, priority: int = 0, pieces: int | None = None, order: str = ""
    ) -> None:
        """Starts a lot, by default the next that is needed. Its components must be in stock."""
        now, job = self.env.now, self.requirements.start(product, pieces, order)
        for part in self._components[product]:
            self.warehouse.take(part.product, part.quantity * job.pieces, now)
        self.released += 1
        first, name = self.routes[product][0], f"{self._id_prefix}{self.released}"
        lot = Lot(name, first, priority, job.due, now, job.pieces, job.order)
        self.add(lot, now)
        for observer in self.observers:
            observer.lot_released(lot)
        if first.sampling < 1:  # It may skip every step, and must not finish inside this call.
            call_at(self.env, now, partial(self._enter, lot, first))
        else:
            self._enter(lot, first)

    def send_on(self, lot: Lot, now: Minutes, rest: Minutes) -> None:
        """Moves a lot to its next step, after `rest` more minutes at this one and its travel."""
        operation = lot.operation
        draw = operation.draw_travel
        travel = draw() if draw else operation.travel
        if rest or travel or not operation.station:
            self.travel_time += travel
            lot.leaves = now + rest
            lot.callbacks = self._arrive
            self.env.schedule(lot, FLOOR, rest + travel)
        else:
            self._move_on(lot)

    def _move_on(self, lot: Lot) -> None:
        done = lot.operation.main
        lot.leaves = None
        if done.may_fail:
            if not self._survives(lot):
                self._scrap(lot)
                return
            rework = done.step.rework
            if rework and done not in lot.reworked and done.random() < rework.share:
                lot.reworked += (done,)
                self._count_back(done.rework_to, done, lot.pieces)
                self._enter(lot, done.rework_to)
                return
        self._enter(lot, done.next)

    def _survives(self, lot: Lot) -> bool:
        """Draws the yield of the lot's step, and says whether anything is left of the lot."""
        done = lot.operation
        if not self.factory.counts_pieces:
            return done.random() < done.step.yield_
        lost = chance.losses(done.stream, lot.pieces, done.step.yield_)
        if lost in (0, lot.pieces):
            return not lost
        lot.pieces -= lost
        self.wip.add(-lost, self.env.now)
        self._after_loss(lot, lost)
        # Ship only once the lot has moved on, or this step's yield would count against it again.
        call_at(self.env, self.env.now, partial(self._ship_after_loss, lot.product))
        for observer in self.observers:
            observer.pieces_scrapped(lot, lost)
        return True

    def _enter(self, lot: Lot, operation: Operation | None) -> None:
        while operation and operation.sampling < 1.0 and operation.random() >= operation.sampling:
            operation.ahead += lot.pieces
            operation = operation.next
        if operation is None:
            self._complete(lot)
            return
        lot.operation = operation
        self.arrive_at_step(lot)

    def arrive_at_step(self, lot: Lot, has_station: bool = False) -> None:
        lot.arrived = now = self.env.now
        operation = lot.operation
        if operation.options and not has_station:
            lot.operation = operation = self._routing.soonest(lot, now)
        lot.timing = timing = operation.timing or operation.timing_of(lot.pieces)
        if operation.station:
            self.stations[operation.station].receive(lot, now)
        else:
            self.send_on(lot, now, timing.draw() if timing.draw else timing.time)

    def add(self, lot: Lot, now: Minutes) -> None:
        self.lots[lot.id] = lot
        self.on_floor[lot.product] += 1
        self.wip.add(lot.pieces, now)
        if lot.order and self._tied:
            self._tied.expect(lot)

    def _remove(self, lot: Lot, now: Minutes) -> None:
        del self.lots[lot.id]
        self.on_floor[lot.product] -= 1
        self.wip.add(-lot.pieces, now)
        if lot.order and self._tied:
            self._tied.expect_no_more(lot)

    def _complete(self, lot: Lot) -> None:
        now = self.env.now
        self._remove(lot, now)
        self.warehouse.put(lot.product, now, lot.pieces, lot.order)
        for observer in self.observers:
            observer.lot_completed(lot)

    def _count_back(self, first: Operation | None, last: Operation, pieces: int) -> None:
        """Takes pieces off `ahead` at the steps `first` (None: the route's first) to `last`."""
        for operation in self.routes[last.product][first.index if first else 0 : last.index + 1]:
            operation.ahead -= pieces

    def _scrap(self, lot: Lot) -> None:
        self._remove(lot, self.env.now)
        self._after_loss(lot, lot.pieces)
        for observer in self.observers:
            observer.lot_scrapped(lot)
        self._ship_after_loss(lot.product)

    def _after_loss(self, lot: Lot, pieces: int) -> None:
        self._count_back(None, lot.operation, pieces)
        self.requirements.lose(lot.product)

    def _ship_after_loss(self, product: str) -> None:
        if self._tied:
            self._tied.ship(product)

    def _stations(self) -> dict[str, Station]:
        rule = rule_named(self.scenario.dispatch)
        selective = {
            station
            for product in self.factory.products
            for step in product.route
            for station in step.stations
            if step.batch or step.setup is not None or rule.on_choice
        }
        return {
            spec.name: (SelectiveStation if spec.name in selective else Station)(
                self.env, spec, rule, self.send_on
            )
            for spec in self.factory.stations
        }

    def _tell_stations_their_steps(self) -> None:
        served = defaultdict(list)
        for route in self.routes.values():
            for operation in route:
                for option in operation.options or [operation]:
                    served[self.stations.get(option.station or "")].append(option)
        usual = {each.name: each.usual_pieces for each in self.factory.products}
        for station, steps in served.items():
            if isinstance(station, SelectiveStation):
                station.set_steps(steps, usual)

    def _plan_order_changes(self, seed: int) -> None:
        """Draws the late changes: an order grows or shrinks by up to half, and at least by one."""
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


def _unused_prefix(wip: tuple[WipRow, ...]) -> str:
    prefix = "L"
    while any(row.lot.startswith(prefix) for row in wip):
        prefix += "_"
    return prefix
