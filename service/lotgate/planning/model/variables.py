"""The decision variables: s_i(t), the lots that start stage i at each of its start times t."""

import numpy as np

from lotgate.factory.definition import Factory
from lotgate.planning.formulations.layout import Layout
from lotgate.planning.model.builder import MatrixBuilder


class Starts:
    """The first columns of the program. Lists run by product, and then by stage.

    Attributes:
        columns: One for each start time.
        times: The start time of each of these columns, in one array, in minutes from now.
        to_finish: The share of the lots before each stage, or in stock, that will be finished.
        users: By product, the lots of it that a release of each assembly takes.
    """

    def __init__(self, builder: MatrixBuilder, factory: Factory, layout: Layout) -> None:
        self.layout, routes = layout, layout.routes
        self.columns = [[builder.add_columns(s.slots) for s in each.stages] for each in routes]
        self.times = np.concatenate([stage.times for each in routes for stage in each.stages])
        self.to_finish: list[list[float]] = [
            np.cumprod([1.0, *(s.survival for s in each.stages[::-1])])[::-1].tolist()
            for each in routes
        ]
        self.users: list[dict[int, int]] = [{} for _ in routes]
        for assembly, product in enumerate(factory.products):
            for part in product.components:
                self.users[factory.product_index[part.product]][assembly] = part.quantity
