"""What the lots already on the floor bring: arrivals at stocks, and machines taken."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from lotgate.arrays import Floats
from lotgate.factory.units import TICK, Minutes
from lotgate.planning.formulations.layout import periods_in
from lotgate.planning.inputs.floor import Floor
from lotgate.planning.model.builder import ValuesBuilder
from lotgate.planning.model.constraints.capacity import take_machines
from lotgate.planning.model.constraints.material_balance import add_arrival
from lotgate.planning.model.model import Model
from lotgate.twin.situation import Absence
from lotgate.twin.tables import Table


class Supply:
    """Enters known lots in the right-hand sides. `expected` is what they yield, by product."""

    def __init__(
        self, model: Model, values: ValuesBuilder, machines: dict[int, Floats], whole: bool
    ) -> None:
        """`machines`, by station and slot, is reduced in place by the work that lots take."""
        self._model, self._values, self._machines, self._whole = model, values, machines, whole
        self._to_finish, self.expected = model.starts.to_finish, [0.0] * len(model.stocks)

    def add_stock(self, product: int, lots: float) -> None:
        self.expected[product] += lots
        self._arrive(product, len(self._model.stocks[product]), 0.0, lots)

    def add_floor(self, floor: Floor, frozen: Sequence[tuple[int, Minutes, int]]) -> None:
        """Adds the lots on the floor, and the `frozen` releases to come: product, time, lots."""
        committed: Counter[tuple[Minutes, int]] = Counter()
        for product, time, lots in frozen:
            committed[max(time, 0.0), product] += lots
        if self._model.layout.formulation.is_rough:
            self._add_by_segment(floor.lots)
        else:
            self._add_by_step(floor.lots, committed)
        for (ready, product), lots in sorted(committed.items()):
            self._commit(product, ready, lots)

    def _add_by_segment(self, lots: Table) -> None:
        model, rank = self._model, lots["product"].argsort(kind="stable")
        bounds = lots["product"][rank].searchsorted(np.arange(len(model.stocks) + 1)).tolist()
        for product, route in enumerate(model.layout.routes):
            if not len(mine := lots[rank[bounds[product] : bounds[product + 1]]]):
                continue
            stages, to_finish = len(route.stages), np.array(self._to_finish[product])
            waiting, done, transport, count = route.table[mine["step"]].T
            to_go = (mine["remaining"] + transport) * ((stages - 1) / max(route.flow_time, TICK))
            finished = mine["step"] == len(route.places)
            place = np.where(mine["waits"] | finished, waiting, np.maximum(waiting, done - to_go))
            stage = np.clip(place.astype(int), 1, stages)
            count = count * mine["pieces"] * to_finish[np.maximum(waiting.astype(int), 1)]
            count /= to_finish[stage]
            # A delay counts to the nearest period, or every short repair would cost a whole one.
            time = np.maximum(mine["blocked_until"] - model.layout.period / 2 * ~finished, 0.0)
            at_once = np.bincount(stage, count * (time == 0))
            for each in np.flatnonzero(at_once).tolist():
                self._expect(product, each, 0.0, at_once[each])
            for row in np.flatnonzero(time).tolist():
                self._expect(product, stage[row], time[row], count[row])

    def _add_by_step(self, lots: Table, committed: Counter[tuple[Minutes, int]]) -> None:
        fields = "product", "step", "waits", "remaining", "blocked_until", "held"
        rows = zip(*(lots[each].tolist() for each in fields), strict=True)
        for product, step, waits, remaining, ready, held in rows:
            route = self._model.layout.routes[product]
            if step == len(route.places):
                self._expect(product, len(route.stages), ready, 1.0)
                continue
            waiting, done, transport, _ = route.places[step]
            if not waits and done > waiting:
                stage, finish = route.stages[int(waiting)], ready + remaining
                self._expect(product, int(done), max(finish + transport, 0.0), stage.survival)
                for station in stage.load:
                    # A machine that is down is counted already; a held lot leaves its machine.
                    busy = Absence(station, ready, ready if held else finish, 1)
                    take_machines(self._machines[station], stage.grid, busy, self._whole)
            elif waiting == 0:
                committed[ready, product] += 1
            else:
                self._expect(product, int(waiting), ready, 1.0)

    def _commit(self, product: int, ready: Minutes, lots: int) -> None:
        """Released lots take the first free slots of their first stage, before anything else."""
        layout = self._model.layout
        stage = layout.routes[product].stages[0]
        self.expected[product] += lots * self._to_finish[product][0]
        ready = min(ready, self._values.end)
        slot, left = periods_in(ready - layout.release_spread / 2, stage.grid), float(lots)
        while left > 1e-9 and slot < stage.slots:
            room = [self._machines[station][slot] / load for station, load in stage.load.items()]
            if (started := min([left, *room])) > 0:
                for station, load in stage.load.items():
                    self._machines[station][slot] -= started * load
                self._arrive(product, 1, slot * stage.grid + stage.lag, started * stage.survival)
                self._values.waiting += started * max(slot * stage.grid - ready, 0)
                left -= started
            slot += 1
        self._values.waiting += left * (self._values.end - ready)

    def _expect(self, product: int, stage: int, time: Minutes, lots: float) -> None:
        self.expected[product] += lots * self._to_finish[product][stage]
        self._arrive(product, stage, time, lots)

    def _arrive(self, product: int, stage: int, time: Minutes, lots: float) -> None:
        """Lots reach the queue of `stage`, or finished stock after the last."""
        add_arrival(self._values, self._model.stocks[product][stage - 1], time, lots)
