"""What the lots already on the floor bring: arrivals at stocks, and machines taken."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence

import numpy as np

from lotgate.factory.units import TICK, Minutes
from lotgate.planning.capacity import take
from lotgate.planning.inputs.floor import Floor, FloorLot
from lotgate.planning.layout import periods_in
from lotgate.planning.model import Model
from lotgate.solvers.protocol import Floats
from lotgate.twin.situation import Absence


class Supply:
    def __init__(self, model: Model, machines: dict[int, Floats], whole: bool) -> None:
        """`machines`, by station and slot, is reduced in place by the work that lots take."""
        self._model, self._machines, self._whole = model, machines, whole
        self.by_row = np.zeros(model.program.matrix.shape[0])
        self.unchecked_wait = 0.0
        """The lot-minutes that arrivals wait before a row counts them."""
        self.expected = [0.0] * len(model.starts)
        """By product: the finished lots that all of this will come to, however late."""

    def add_stock(self, product: int, lots: float) -> None:
        self.expected[product] += lots
        self._arrive(product, len(self._model.starts[product]), 0.0, lots)

    def add_floor(self, floor: Floor, frozen: Sequence[tuple[int, Minutes, int]]) -> None:
        """`frozen` lists releases yet to come that the plan may not move: product, time, lots."""
        committed: Counter[tuple[Minutes, int]] = Counter()
        for product, time, lots in frozen:
            committed[max(time, 0.0), product] += lots
        if self._model.layout.formulation == "aggregated":
            self._add_by_segment(floor.lots)
        else:
            for lot in floor.lots:
                self._add_by_step(lot, committed)
        for (ready, product), lots in sorted(committed.items()):
            self._commit(product, ready, lots)

    def _add_by_segment(self, lots: list[FloorLot]) -> None:
        routes, products = self._model.layout.routes, self._model.factory.products
        pace = [(len(route.stages) - 1) / max(route.flow_time, TICK) for route in routes]
        arrivals: dict[tuple[int, int, Minutes], float] = {}
        for product, step, remaining, blocked_until, _, pieces in lots:
            if step == len(routes[product].places):
                self._expect(product, len(routes[product].stages), blocked_until, pieces)
                continue
            place, done, count = routes[product].places[step]
            waiting, count = place, count * pieces
            if remaining is not None:
                to_go = remaining + products[product].route[step].transport
                place = max(waiting, done - to_go * pace[product])
            stage = min(max(int(place), 1), len(routes[product].stages))
            if stage != int(waiting):
                to_finish = self._model.to_finish[product]
                count *= to_finish[max(int(waiting), 1)] / to_finish[stage]
            # A delay counts to the nearest period, or every short repair would cost a whole one.
            key = product, stage, max(blocked_until - self._model.layout.period / 2, 0.0)
            arrivals[key] = arrivals.get(key, 0.0) + count
        for (product, stage, time), count in arrivals.items():
            self._expect(product, stage, time, count)

    def _add_by_step(self, lot: FloorLot, committed: Counter[tuple[Minutes, int]]) -> None:
        route = self._model.layout.routes[lot.product]
        ready = lot.blocked_until
        if lot.step == len(route.places):
            self._expect(lot.product, len(route.stages), ready, 1.0)
            return
        waiting, done, _ = route.places[lot.step]
        if lot.remaining is not None and done > waiting:
            step = self._model.factory.products[lot.product].route[lot.step]
            stage, finish = route.stages[int(waiting)], ready + lot.remaining
            self._expect(lot.product, int(done), max(finish + step.transport, 0.0), stage.survival)
            for station in stage.load:
                # A machine that is down is counted already; a held lot leaves its machine.
                busy = Absence(station, ready, ready if lot.held else finish, 1)
                take(self._machines[station], stage.grid, busy, self._whole)
        elif waiting == 0:
            committed[ready, lot.product] += 1
        else:
            self._expect(lot.product, int(waiting), ready, 1.0)

    def _commit(self, product: int, ready: Minutes, lots: int) -> None:
        """Released lots take the first free slots of their first stage, before anything else."""
        layout = self._model.layout
        stage = layout.routes[product].stages[0]
        self.expected[product] += lots * self._model.to_finish[product][0]
        ready = min(ready, self._model.end)
        slot, left = periods_in(ready - layout.release_spread / 2, stage.grid), float(lots)
        while left > 1e-9 and slot < stage.slots:
            room = [self._machines[station][slot] / load for station, load in stage.load.items()]
            if (started := min([left, *room])) > 0:
                for station, load in stage.load.items():
                    self._machines[station][slot] -= started * load
                self._arrive(product, 1, slot * stage.grid + stage.lag, started * stage.survival)
                self.unchecked_wait += started * max(slot * stage.grid - ready, 0)
                left -= started
            slot += 1
        self.unchecked_wait += left * (self._model.end - ready)

    def _expect(self, product: int, stage: int, time: Minutes, lots: float) -> None:
        self.expected[product] += lots * self._model.to_finish[product][stage]
        self._arrive(product, stage, time, lots)

    def _arrive(self, product: int, stage: int, time: Minutes, lots: float) -> None:
        """Lots reach the queue of `stage`, or finished stock after the last."""
        if math.isinf(time):
            return
        stocks = self._model.stocks[product]
        first_row, checks = stocks[stage - 1]
        check = bisect_left(checks, time - TICK) if time else 0
        if check < len(checks):
            self.by_row[first_row + check] += lots
        counted = checks[check] if check < len(checks) else self._model.end
        self.unchecked_wait += lots * max(counted - time, 0.0)
