"""Demand (the term D of 3.3.1 in the paper): finished lots serve orders, assemblies and a buffer.

    F(t) = A(t) + y S(t - p) - sum_j a_j S_j(t) - D(t) + B(t) + H(t) >= b(t) - M(t)
    B(t) - B(t - 1) <= d(t), and the same for H;  M(t) <= b(t)

D is cumulative demand, d its increase, b the buffer, and a_j the lots that assembly j takes. The
backorders B and H and the missing buffer M are ours: they keep every state feasible. Backorders
grow only by new demand, since a lot that has shipped cannot be had back for another use.
"""

import numpy as np

from lotgate.arrays import Floats, Indices, increments, totals
from lotgate.factory.settings import Costs
from lotgate.factory.units import TICK, Minutes
from lotgate.planning.inputs.demand import Demand
from lotgate.planning.model.builder import MatrixBuilder, ValuesBuilder
from lotgate.planning.model.objective import shortfall_prices
from lotgate.planning.model.variables import Starts
from lotgate.planning.policies.terms import PolicyTerms


class Deliveries:
    """The demand rows and the shortfall columns of one product.

    Attributes:
        stock: The rows of F.
        late, late_hot, missing_buffer: The columns of B, of H, and of each half of M. The dearer
            half holds the lots that are due in the first half of the buffer's time.
    """

    def __init__(self, builder: MatrixBuilder, starts: Starts, costs: Costs, product: int) -> None:
        self._layout, self._product, self._users = starts.layout, product, starts.users[product]
        layout, route = self._layout, self._layout.routes[product]
        taken = [layout.routes[user].stages[0].times for user in self._users]
        if self._users and layout.flow_spread:
            taken.append(layout.points + route.stages[-1].lag)
        self.stock = stock = builder.add_stock(layout.within_horizon(layout.points, *taken))
        for (user, lots), times in zip(self._users.items(), taken, strict=False):
            builder.add_flow(stock, starts.columns[user][0], times, -lots, layout.flow_spread)

        self._lasting, lasting = builder.durations(stock), builder.durations(stock)
        if layout.formulation.is_rough:
            # A lot still missing at the end stays late until one more can pass the route.
            lasting[-1] += route.flow_time
        shortfalls = []
        for price in shortfall_prices(costs):
            shortfalls.append(builder.add_shortfall(stock))
            builder.add_cost(shortfalls[-1], price * lasting)
        self.late, self.late_hot, *self.missing_buffer = shortfalls
        self._hot_rows = _growth_rows(builder, self.late_hot) if self._users else self.late[:0]
        self._late_rows = _growth_rows(builder, self.late)

    def set_demand(
        self, values: ValuesBuilder, demand: Demand, owed: int, terms: PolicyTerms
    ) -> tuple[float, float]:
        """Sets D and b. Returns the lots that are wanted in all, and the mean buffer.

        `owed` lots have shipped before they were reported finished.
        """
        normal, hot = self._due_by_check(demand, terms)
        normal[0] += owed
        due, safety = (normal + hot).cumsum(), terms.safety[self._product]
        early, times = safety.time - safety.head_start, (self.stock.checks, self._layout.period)
        buffer = _due_within(early, *times, demand, due) + safety.lots
        urgent = np.minimum(_due_within(early / 2, *times, demand, due) + safety.lots / 2, buffer)
        if terms.build_ahead is not None:
            # The buffer has pulled in the first of these lots already.
            more = max(terms.build_ahead[self._product] - buffer[-1], 0)
            normal[-1] += more
            due[-1] += more
        values.rhs[self.stock.rows] -= increments(due + buffer)
        values.waiting += float(buffer @ self._lasting)

        values.upper[self.late_hot] = hot.cumsum()
        for columns, lots in zip(self.missing_buffer, (buffer - urgent, urgent), strict=True):
            values.upper[columns] = lots
        values.rhs[self._late_rows] = normal
        if self._users:
            values.rhs[self._hot_rows] = hot
        elif not hot.any():  # A shipped lot would have no other use.
            values.unlimited[self._late_rows] = True
        return float(due[-1] + buffer[-1]), float(buffer.sum()) / len(buffer)

    def _due_by_check(self, demand: Demand, terms: PolicyTerms) -> tuple[Floats, Floats]:
        """Normal and hot lots. An order due between two period points counts at the earlier."""
        period, checks, size = self._layout.period, self.stock.checks, len(self.stock.checks)
        due = demand.due + terms.safety[self._product].grace
        point = np.maximum(np.floor((due + TICK) / period), 0)
        check = checks.searchsorted(point * period - TICK)
        everything = np.bincount(check, demand.lots, size + 1)[:size].astype(float)
        hot = np.bincount(check, demand.lots * (demand.priority > 0), size + 1)[:size].astype(float)
        normal = everything - hot
        for user, time, lots in terms.frozen:
            if each := self._users.get(user):
                normal[max(np.searchsorted(checks, time + TICK) - 1, 0)] += each * lots
        return normal, hot


def _growth_rows(builder: MatrixBuilder, late: Indices) -> Indices:
    rows = builder.add_rows(len(late))
    builder.add_entries(rows, late, 1.0)
    builder.add_entries(rows[1:], late[:-1], -1.0)
    return rows


def _due_within(
    early: Minutes, checks: Floats, period: Minutes, demand: Demand, due: Floats
) -> Floats:
    """By check: the lots that fall due within `early` of it, beyond those `due` by then."""
    if not early:
        return np.zeros(len(checks))
    # Cumulative demand is averaged over one period, so that it does not jump as time passes.
    ends = checks + early + np.array([[0.0], [period]])
    rows = demand.due.searchsorted(ends)
    lots, moments = totals(demand.lots), totals(demand.lots * demand.due)
    areas = ends * lots[rows] - moments[rows]
    return np.asarray(np.maximum((areas[1] - areas[0]) / period - due, 0))
