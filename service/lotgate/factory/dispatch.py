"""The names of the rules by which a station chooses its next lot. docs/dispatch.md defines them."""

from typing import Literal, NamedTuple, cast, get_args

Ranking = Literal["fifo", "edd", "critical-ratio", "least-slack", "spt", "plan"]
Dispatch = Literal[
    Ranking, "setup", "edd+setup", "critical-ratio+setup", "least-slack+setup", "spt+setup"
]
STANDARD_RULES: tuple[Dispatch, ...] = tuple(each for each in get_args(Dispatch) if each != "plan")
"""The rules that a floor can follow without lotgate."""


class DispatchRule(NamedTuple):
    ranking: Ranking
    minds_setups: bool
    """The shortest setup goes first, before hot lots and before the ranking."""

    @classmethod
    def named(cls, name: Dispatch) -> "DispatchRule":
        ranking, plus, _ = ("fifo+setup" if name == "setup" else name).partition("+")
        return cls(cast(Ranking, ranking), bool(plus))
