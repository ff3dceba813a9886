"""The flags that say how and where runs are made."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import typer

from lotgate_sim.studies.cache import Cache, make_folder
from lotgate_sim.studies.study import Study
from lotgate_sim.studies.workers import dask_workers, local_workers, usable_cores

_PANEL = "Running a study"


def not_nan(value: float | None) -> float | None:
    if value is not None and math.isnan(value):
        raise typer.BadParameter("must be a number")
    return value


SolverFlag = Annotated[
    Literal["auto", "gurobi", "highs"], typer.Option(help="Of the service that the run starts.")
]
TuningFlag = Annotated[
    float,
    typer.Option(
        min=0,
        max=1000,
        callback=not_nan,
        metavar="EFFORT",
        help="For a rule's parameters that are not given: 1 is up to about 40 s; 0 only guesses.",
    ),
]
CacheFlag = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Keeps finished work for next time.", rich_help_panel=_PANEL),
]


@dataclass(frozen=True)
class StudyFlags:
    jobs: Annotated[
        int | None,
        typer.Option(
            min=1, max=1024, help="Local processes. Default: one a core.", rich_help_panel=_PANEL
        ),
    ] = None
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.", rich_help_panel=_PANEL),
    ] = None
    cache: CacheFlag = None

    @contextmanager
    def study(self, out: Path) -> Iterator[Study]:
        make_folder(out)
        cache = Cache(self.cache or out / "cache")
        jobs = self.jobs or usable_cores()
        with dask_workers(self.scheduler) if self.scheduler else local_workers(jobs) as workers:
            yield Study(workers, cache)
