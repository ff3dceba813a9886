"""Puts down the lots and the stock that are there at the start."""

from __future__ import annotations

from collections import Counter, defaultdict
from functools import partial
from typing import TYPE_CHECKING

from lotgate.factory.units import Minutes
from lotgate.tables.rows import FINISHED, WipRow
from lotgate_sim.fab.clock import call_at
from lotgate_sim.fab.jobs import Jobs
from lotgate_sim.fab.lot import Lot
from lotgate_sim.fab.operation import Operation
from lotgate_sim.fab.requirements import LotCounts

if TYPE_CHECKING:
    from lotgate_sim.fab.fab import Fab


def place(fab: Fab) -> None:
    """Puts the WIP table into the fab. The lots furthest along are for the earliest orders."""
    steps, requirements = fab.factory.step_index, fab.requirements
    orders = {(due.row.order, due.row.product): due.order for due in reversed(fab.warehouse.dues)}
    lots: list[tuple[Lot, Minutes | None]] = []
    running: Counter[str | None] = Counter()
    has_station = set()
    for row in sorted(fab.scenario.wip, key=lambda row: -steps[row.product].get(row.step, 10**9)):
        due, order = 0.0, orders.get((row.order, row.product), "")
        if isinstance(requirements, LotCounts):
            due = requirements.need(row.product)[0]
            requirements.count_whole(row.product, row.quantity)
        if row.step == FINISHED:
            fab.warehouse.put(row.product, 0.0, row.quantity, order)
            continue
        step = fab.routes[row.product][steps[row.product][row.step]]
        option = _option(fab, step, row, running)
        lot = Lot(row.lot, option or step, row.priority, due, None, row.quantity, order)
        if option:
            has_station.add(lot)
        lots.append((lot, row.remaining))
        fab.add(lot, 0.0)
    if isinstance(requirements, Jobs):
        requirements.give_dues()
    _resume_runs(fab, [(lot, rest) for lot, rest in lots if rest is not None])
    for lot in sorted((lot for lot, rest in lots if rest is None), key=lambda x: -x.priority):
        # Not at once: a machine that is off shift or away at the start must not take the lot.
        call_at(fab.env, 0.0, partial(fab.arrive_at_step, lot, lot in has_station))


def _option(
    fab: Fab, step: Operation, row: WipRow, running: Counter[str | None]
) -> Operation | None:
    """The alternative that the row names, or for a lot in process the first that has room."""
    found = [each for each in step.options if each.step.station == row.station]
    if row.remaining:
        for each in step.options:
            if each.station and running[each.station] < len(fab.stations[each.station].machines):
                found.append(each)
        running[(found or [step])[0].station] += 1
    return found[0] if found else None


def _resume_runs(fab: Fab, lots: list[tuple[Lot, Minutes]]) -> None:
    """Puts the lots in process on machines. Those of a batch step that end together share one.
    A lot for which none is free finishes its step without one."""
    runs: dict[object, list[Lot]] = defaultdict(list)
    seen: Counter[object] = Counter()
    for lot, rest in lots:
        batch, spot = lot.operation.step.batch, (lot.operation.station, rest)
        runs[(*spot, seen[spot] // batch.max if batch else lot)].append(lot)
        seen[spot] += 1
        lot.timing = lot.operation.timing_of(lot.pieces)
    rests = dict(lots)
    for together in runs.values():
        station, rest = fab.stations.get(together[0].operation.station or ""), rests[together[0]]
        if rest and station and station.idle:
            machine = station.idle.popleft()
            machine.setup = together[0].operation.setup
            machine.run(together, together[0].timing, 0.0, time=rest)
        else:
            for lot in together:
                call_at(fab.env, 0.0, partial(fab.send_on, lot, 0.0, rest))
