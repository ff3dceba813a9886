"""The flags that choose among the arena's cases."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.arena.cases import mimac_cases, own_cases, smt2020_cases
from lotgate.factory.errors import InputError, unknown


@dataclass(frozen=True)
class Selection:
    smt2020: Annotated[Path | None, typer.Option(help="An imported SMT2020 fab.")] = None
    mimac: Annotated[Path | None, typer.Option(help="MIMAC 4r, with its demand.")] = None
    only: Annotated[str, typer.Option(metavar="A,B", help="Only these cases.")] = ""

    def cases(self):
        found = [*own_cases()]
        found += mimac_cases(self.mimac) if self.mimac else ()
        found += smt2020_cases(self.smt2020) if self.smt2020 else ()
        known = {each.name: each for each in found}
        names = self.only.split(",") if self.only else known
        for name in names:
            if name not in known:
                raise InputError.at("--only", unknown("case", name, known))
        return [known[name] for name in names]
