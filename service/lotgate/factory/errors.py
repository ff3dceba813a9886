"""The one error that bad input raises, wherever it is found."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple


class Problem(NamedTuple):
    field: str
    """Where: a path such as `stations[0].machines`, or a file and row."""
    cause: str

    def __str__(self) -> str:
        return f"{self.field}: {self.cause}" if self.field else self.cause


class InputError(ValueError):
    """Input was refused, and nothing was changed. `problems` lists every cause found."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))

    @classmethod
    def at(cls, field: str, cause: str) -> "InputError":
        return cls([Problem(field, cause)])

    def within(self, prefix: str) -> "InputError":
        """The same problems, with `prefix` put before each field."""
        return type(self)(Problem(prefix + field, cause) for field, cause in self.problems)


class LimitError(InputError):
    """Input is well formed, but past a stated limit."""


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """Words a cause such as "unknown station 'w9'; did you mean 'w0'?"."""
    shown = name[:80]
    nearest = get_close_matches(shown, list(known), n=1, cutoff=0.6)
    return f"unknown {what} {shown!r}" + (f"; did you mean {nearest[0]!r}?" if nearest else "")
