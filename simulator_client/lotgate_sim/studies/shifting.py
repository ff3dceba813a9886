"""Estimates from one simulation what other levels and look-aheads would have cost.

One more lot of base stock leaves the floor as it is and adds a lot to net stock at all times. A
longer look-ahead for all products brings the same output that much sooner. So the best of both
follows from the recorded output, and the search can spend its runs on what changes the floor. This
is exact only in a steady fab, which is why tuning ends by simulating its answer.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lotgate.factory.units import Minutes
from lotgate.tables.rows import FINISHED
from lotgate_sim.fab.fab import Fab
from lotgate_sim.fab.lot import Lot
from lotgate_sim.fab.observer import Observer
from lotgate_sim.scenario import Scenario

_SAMPLES = 5_000
_RELUCTANCE = 0.02
_GOLDEN = (5**0.5 - 1) / 2


class Output(Observer):
    """When each product's lots finished in one run."""

    def watch(self, fab: Fab) -> None:
        self._env, self._dues = fab.env, fab.warehouse.dues
        self.released: dict[str, list[Minutes]] = defaultdict(list)
        self._initial: dict[str, list[Minutes]] = defaultdict(list)
        for row in fab.scenario.wip:
            if row.step == FINISHED:
                self._initial[row.product] += [0.0] * row.quantity
        fab.observers.append(self)

    def lot_completed(self, lot: Lot) -> None:
        times = self._initial if lot.released is None else self.released
        times[lot.product] += [self._env.now] * lot.pieces

    def fixed_part(self, product: str, times: NDArray[np.float64]) -> NDArray[np.int64]:
        """Net stock at `times`, without the lots that the rule released."""
        dues = [due for due in self._dues if due.row.product == product]
        demand = np.cumsum([0, *(due.lots for due in dues)])
        fallen_due = np.searchsorted([due.time for due in dues], times, "right")
        net: NDArray[np.int64] = np.searchsorted(self._initial[product], times) - demand[fallen_due]
        return net


class OutputShift(NamedTuple):
    """What to add to all look-aheads and to each level, and the cost that this should save."""

    earlier: Minutes
    levels: dict[str, int]
    saving: float


def best_shift(
    scenario: Scenario,
    runs: Sequence[Output],
    free_levels: Collection[str],
    earlier: tuple[Minutes, Minutes],
) -> OutputShift:
    """The cheapest shift within the range `earlier`. Only `free_levels` get other levels."""
    factory, measured = scenario.factory, scenario.minutes - scenario.warmup
    reach = min(factory.horizon / 2, measured / 10)
    # Jittered, so that the samples do not keep step with demand that repeats.
    places = np.arange(_SAMPLES) + np.arange(_SAMPLES) * _GOLDEN % 1
    times = scenario.warmup + places * (measured - reach) / _SAMPLES
    components = {part.product for product in factory.products for part in product.components}
    free_levels = () if scenario.lots_differ else free_levels  # A level counts lots.
    records = {
        name: [(run.fixed_part(name, times), np.array(run.released[name])) for run in runs]
        for name in factory.product_index
        if name not in components
    }

    def cost(shift: Minutes, free: Collection[str]) -> tuple[float, dict[str, int]]:
        costs, total, levels = factory.costs, 0.0, {}
        for name, record in records.items():
            net = np.concatenate([fix + np.searchsorted(out, times + shift) for fix, out in record])
            shares = np.bincount(net - net.min()) / len(net)
            lots = net.min() + np.arange(len(shares))
            if name in free:  # The newsvendor's quantile.
                levels[name] = -int(lots[np.searchsorted(np.cumsum(shares), costs.risk)])
                lots += levels[name]
            total += float(shares @ np.maximum(costs.holding * lots, -costs.backorder * lots))
        return total, levels

    shifts = [0.0, *(sign * reach * 0.6**n for n in range(11, -1, -1) for sign in (1, -1))]
    tried = {s: cost(s, free_levels) for s in shifts if earlier[0] <= s <= earlier[1]}
    # Under steady demand many shifts are as good as each other, and only noise would choose.
    best = min(tried, key=lambda shift: tried[shift][0] * (1 + _RELUCTANCE * abs(shift) / reach))
    return OutputShift(best, tried[best][1], cost(0.0, ())[0] - tried[best][0])
