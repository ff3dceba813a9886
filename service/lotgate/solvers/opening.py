"""Which solver takes a program. Naming one never falls back to the other."""

from functools import partial
from typing import Literal

from lotgate.solvers.protocol import LicenceError, OpenSolver, Program, Solver

SolverName = Literal["auto", "gurobi", "highs"]


def opener(name: SolverName | Literal["spare"]) -> OpenSolver:
    """Opens programs in the named solver. `spare` is HiGHS, so that analyses take no licence."""
    return partial(_open, name)


def _open(name: str, program: Program) -> Solver:
    # Each library is loaded only when used: it costs start-up time and memory in every worker.
    reason, fallback = "analyses take no licence" if name == "spare" else "asked for by name", None
    if name in ("auto", "gurobi"):
        from lotgate.solvers.gurobi import GurobiSolver

        try:
            why = "its licence admits the model" if name == "auto" else reason
            return GurobiSolver(program, why)
        except LicenceError as error:
            if name == "gurobi":
                raise
            reason, fallback = error.cause, error.kind
    from lotgate.solvers.highs import HighsSolver

    return HighsSolver(program, reason, fallback)
