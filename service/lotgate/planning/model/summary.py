"""The size of the model that a factory gets."""

from typing import NamedTuple

from lotgate.factory.definition import Factory
from lotgate.factory.units import Minutes
from lotgate.planning.formulations.choice import choose
from lotgate.planning.model.model import Model


class ModelSummary(NamedTuple):
    formulation: str
    reason: str
    period: Minutes
    horizon: Minutes
    rows: int
    columns: int
    integers: int
    nonzeros: int


def describe(factory: Factory) -> ModelSummary:
    layout, reason = choose(factory)
    program = Model(factory, layout).program
    rows, columns = program.matrix.shape
    integers = int(program.integer.sum())
    size = rows, columns, integers, program.matrix.nnz
    return ModelSummary(layout.formulation.name, reason, layout.period, layout.horizon, *size)
