"""Which lots each product needs, where lots differ in size or serve one order."""

import math
from collections import Counter, deque
from collections.abc import Iterator, Mapping

from lotgate.factory.definition import Factory
from lotgate.factory.load import survival
from lotgate.factory.lot_sizes import lots_for, pieces_to_start
from lotgate.factory.units import TICK, Minutes
from lotgate_sim.fab.demand import Due, bills_of_material
from lotgate_sim.fab.lot import Lot
from lotgate_sim.fab.observer import Observer
from lotgate_sim.fab.requirements import Job
from lotgate_sim.fab.tied_warehouse import TiedWarehouse


class Jobs(Observer):
    """Nets orders against stock and the floor, and does so again when anything unforeseen happens.

    Orders that wait for their material are left out until it comes.
    """

    def __init__(self, factory: Factory, warehouse: TiedWarehouse, lots: Mapping[str, Lot]) -> None:
        self._factory, self._warehouse, self._lots = factory, warehouse, lots
        self.bills = bills_of_material(factory)
        self._dues: dict[str, list[Due]] = {name: [] for name in self.bills}
        for due in warehouse.dues:
            self._dues[due.row.product].append(due)
        self._goes_into: dict[str, list[tuple[str, int]]] = {name: [] for name in self.bills}
        for product in factory.products:
            for part in product.components:
                self._goes_into[part.product].append((product.name, part.quantity))
        self._pending: dict[str, deque[Job]] = {}
        self._started: dict[str, list[Job]] = {name: [] for name in self.bills}

    def pending(self, product: str) -> deque[Job]:
        if product not in self._pending:
            self._pending[product] = deque(self._netted(product))
        return self._pending[product]

    def need(self, product: str, ahead: int = 0) -> tuple[Minutes, int]:
        pending, started = self.pending(product), self._started[product]
        if len(pending) <= max(ahead, 0):
            return math.inf, 0
        if ahead < -len(started):
            return -math.inf, 0
        job = started[ahead] if ahead < 0 else pending[ahead]
        return job.due, job.priority

    def next_job(self, product: str) -> Job:
        return next(iter(self.pending(product)), Job(math.inf))

    def start(self, product: str, pieces: int | None, order: str) -> Job:
        pending, job = self.pending(product), self.next_job(product)
        if pieces is not None:
            order = order if self._warehouse.ties(product, order) else ""
            job = next((each for each in pending if each.order == order), job)
            job = job._replace(pieces=pieces, order=order)
        if job in pending:
            pending.remove(job)
        else:
            self.lose(product)
        self._started[product].append(job)
        return job

    def lose(self, product: str) -> None:
        """Forgets the pending jobs of the product and its parts, so that they are netted again."""
        for part in self.bills[product]:
            self._pending.pop(part.product, None)

    def change(self, due: Due, by: int) -> None:
        self._warehouse.change(due, by)
        self.lose(due.row.product)

    def lots_ahead(self, product: str, now: Minutes) -> int:
        early = sum(job.due > now for job in self._started[product])
        return early - sum(job.due <= now for job in self.pending(product))

    def material_came(self) -> None:
        self._pending.clear()

    def shipped(self, due: Due, lots: int) -> None:
        if self._factory.has_chance or due.order in self._warehouse.named_at_start:
            self.lose(due.row.product)  # The order's surplus may now serve other orders.

    def give_dues(self) -> None:
        """Gives due times to the lots on the floor at the start, earliest to the furthest along."""
        for product in self.bills:
            lots = [lot for lot in self._lots.values() if lot.product == product]
            rows: dict[str, list[Job]] = {"": [job for job, _ in self._wanted(product)]}
            for due in self._dues[product]:
                rows.setdefault(due.order, []).append(Job(due.time, pieces=due.lots))
            before = self._warehouse.reserved + Counter({"": self._warehouse.free(product)})
            for lot in lots:
                lot.due = _due_after(rows.get(lot.order, []), before[lot.order], bool(lot.order))
                before[lot.order] += lot.pieces

    def _wanted(self, product: str) -> list[tuple[Job, bool]]:
        """Each need that an order's own lots and stock leave open, and if new lots are tied."""
        warehouse, own, rows = self._warehouse, Counter[str](), []
        for due in self._dues[product]:
            if due.shipped < due.lots and due.material <= warehouse.now + TICK:
                if due.order not in own:
                    own[due.order] = warehouse.reserved[due.order] + warehouse.coming(due.order)
                taken, row = min(own[due.order], due.lots - due.shipped), due.row
                own[due.order] -= taken
                start = due.time + row.start - row.due if row.start is not None else 0.0
                job = Job(due.time, row.priority, due.lots - due.shipped - taken, due.order, start)
                rows.append((job, warehouse.ties(product, due.order)))
        raw_time = self._factory.product(product).raw_time
        for assembly, each in self._goes_into[product]:
            for job in self.pending(assembly):
                due_time = job.due - self._factory.product(assembly).raw_time_of(job.pieces)
                part = Job(due_time, job.priority, each * job.pieces, "", job.start - raw_time)
                rows.append((part, False))
        return sorted(rows, key=lambda row: row[0].due)

    def _netted(self, name: str) -> Iterator[Job]:
        product, warehouse = self._factory.product(name), self._warehouse
        lots = (x for x in self._lots.values() if x.product == name and not warehouse.is_tied(x))
        free = warehouse.free(name) + sum(map(warehouse.expected, lots))
        share = survival(product)[-1]
        for job, tied in self._wanted(name):
            short, free = max(job.pieces - free, 0), max(free - job.pieces, 0)
            sizes = [(short, 1)]
            if short and self._factory.counts_pieces:
                sizes = lots_for(pieces_to_start(short, share), product.lot_size)
            for count, pieces in sizes:
                yield from [job._replace(pieces=pieces, order=job.order if tied else "")] * count


def _due_after(rows: list[Job], before: int, or_last: bool) -> Minutes:
    """The due time of the first row that `before` pieces do not cover."""
    for row in rows:
        if (before := before - row.pieces) < 0:
            return row.due
    return rows[-1].due if or_last and rows else math.inf
