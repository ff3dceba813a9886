"""What planning needs from a solver: hold one program, and re-solve it for new right-hand sides."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol, TypeAlias

import numpy as np
from scipy.sparse import csc_array

from lotgate.arrays import Flags, Floats, Indices
from lotgate.factory.units import Moment


class SolverError(RuntimeError):
    """The solver gave no solution. Then there is no plan, rather than an empty one."""


Fallback: TypeAlias = Literal["size", "licence"]
"""Gurobi's licence does not admit a model that large, or it is missing or has run out."""


class LicenceError(SolverError):
    """Gurobi refuses to solve.

    Attributes:
        cause: The message without its advice.
    """

    def __init__(self, kind: Fallback, cause: str) -> None:
        super().__init__(f"{cause}; use HiGHS, or set GRB_LICENSE_FILE to a licence")
        self.kind, self.cause = kind, cause


@dataclass(frozen=True)
class Program:
    """Minimise `cost @ x` with `matrix @ x <= rhs` (`==` where `equality`), and x >= 0."""

    matrix: csc_array
    cost: Floats
    equality: Flags
    integer: Flags


class RightHandSides(NamedTuple):
    """All that changes between solves."""

    rhs: Floats
    upper: Floats
    constant: float
    """Added to the cost."""

    def equals(self, other: "RightHandSides") -> bool:
        return (
            self.constant == other.constant
            and np.array_equal(self.rhs, other.rhs)
            and np.array_equal(self.upper, other.upper)
        )


class Solution(NamedTuple):
    values: Floats
    objective: float


class Solver(Protocol):
    name: str
    reason: str
    """Why this solver was chosen."""
    fallback: Fallback | None
    """Why it stands in for Gurobi, if it does."""
    licence_expiry: Moment | None
    """None: its licence has no end, or none that it tells of."""
    iterations: int
    """Simplex iterations so far."""

    def load(self, sides: RightHandSides) -> None:
        """Replaces every right-hand side and bound, so that none lingers from a dive."""

    def bound(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        """Changes these columns' bounds, after a solve and until the next `load`.

        `load` also restores the basis from before this call: the better start for the next state.
        """

    def solve_lp(self, seconds: float) -> Solution | None:
        """Solves the relaxation from the last basis. None: it is infeasible."""

    def duals(self) -> Floats:
        """By row: the change of the last LP's cost per unit of right-hand side."""

    def solve_mip(self, start: Floats | None, goal: "Goal") -> Solution | None:
        """Solves in whole numbers as last loaded. The LP keeps its basis. None: none was found."""

    def close(self) -> None: ...


class Goal(NamedTuple):
    """A search for whole numbers stops at whichever of these comes first."""

    objective: float
    gap: float
    """Between the incumbent and the search's own bound."""
    nodes: int
    seconds: float


OpenSolver: TypeAlias = Callable[[Program], Solver]
