"""The program of one layout: built once, and then given new right-hand sides for each state."""

from scipy import sparse

from lotgate.factory.definition import Factory
from lotgate.planning.formulations.layout import Layout
from lotgate.planning.model.builder import MatrixBuilder
from lotgate.planning.model.constraints.capacity import Capacity
from lotgate.planning.model.constraints.demand import Deliveries
from lotgate.planning.model.constraints.domain import integer_columns
from lotgate.planning.model.constraints.material_balance import material_balance
from lotgate.planning.model.constraints.no_surplus import NoSurplus
from lotgate.planning.model.variables import Starts


class Model:
    """The variables and rows. `deliveries` runs by product, and `stocks` by product and stage."""

    def __init__(self, factory: Factory, layout: Layout) -> None:
        self.factory, self.layout, products = factory, layout, range(len(layout.routes))
        builder = MatrixBuilder(factory.costs.holding, layout.end, layout.formulation.carry_every)
        self.starts = starts = Starts(builder, factory, layout)
        self.deliveries = [Deliveries(builder, starts, factory.costs, each) for each in products]
        self.stocks = [
            material_balance(builder, starts, each, self.deliveries[each].stock)
            for each in products
        ]
        self.capacity = Capacity(builder, starts, factory.costs)
        self.no_surplus = NoSurplus(builder, starts)
        self.program, self.new_values = builder.finish(integer_columns(starts))
        self.by_rows = sparse.csr_array(self.program.matrix)
