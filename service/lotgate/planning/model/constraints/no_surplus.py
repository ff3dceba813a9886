"""No surplus (ours, not the paper's): no more is released than demand and the buffer need.

    S_1(T) <= (what is wanted - what stock and the floor will come to) / the route's yield

Without it, a lot that is held or slow would be replaced by a new one, and so be doubled.
"""

import math

from lotgate.planning.model.builder import MatrixBuilder, ValuesBuilder
from lotgate.planning.model.variables import Starts


class NoSurplus:
    def __init__(self, builder: MatrixBuilder, starts: Starts) -> None:
        self._starts, self._rows = starts, builder.add_rows(len(starts.columns))
        for row, columns in zip(self._rows, starts.columns, strict=True):
            builder.add_entries(row, columns[0], 1.0)

    def set_limit(
        self, values: ValuesBuilder, product: int, wanted: float, expected: float, whole: bool
    ) -> None:
        """Limits a product's releases. Call it for assemblies before their components."""
        starts, rows = self._starts, self._rows
        assembled = sum(n * values.rhs[rows[user]] for user, n in starts.users[product].items())
        if (needed := wanted + assembled - expected) <= 1e-9:
            return
        survival = starts.to_finish[product][0]
        # Each step with a yield can strand a part of a whole lot.
        stranded = sum(stage.survival < 1 for stage in starts.layout.routes[product].stages)
        whole_lots = math.ceil((needed + stranded) / survival - 1e-9)
        values.rhs[rows[product]] = whole_lots if whole else needed / survival
