"""Which solver takes a program. Naming one never falls back to the other."""

from functools import partial
from typing import Literal

from lotgate.solvers.protocol import LicenceError, OpenSolver, Program, Solver

SolverName = Literal["auto", "gurobi", "highs"]


def opener(name: SolverName) -> OpenSolver:
    return partial(_open, name)


def _open(name: SolverName, program: Program) -> Solver:
    # Each library is loaded only when used: it costs start-up time and memory in every worker.
    reason = "asked for by name"
    if name != "highs":
        from lotgate.solvers.gurobi import GurobiSolver

        try:
            return GurobiSolver(
                program, "its licence admits the model" if name == "auto" else reason
            )
        except LicenceError as error:
            if name == "gurobi":
                raise
            reason = str(error).partition(";")[0]
    from lotgate.solvers.highs import HighsSolver

    return HighsSolver(program, reason)
