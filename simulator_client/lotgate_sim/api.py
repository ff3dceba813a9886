"""`lotgate-sim run` and `compare` as Python functions. docs/python.md has examples."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any, get_args

from lotgate import console
from lotgate.factory.definition import Factory
from lotgate.factory.dispatch import Dispatch
from lotgate.factory.errors import InputError, unknown
from lotgate.flags.arguments import TableKeys, as_text, naming_arguments, one_of, table_options
from lotgate.tables.in_memory import AnyTable, source_of
from lotgate_sim.flags.scenario import ScenarioFlags
from lotgate_sim.policies.spec import parse_policies
from lotgate_sim.reports import comparison as report
from lotgate_sim.reports.run import show_run
from lotgate_sim.reports.verdict import verdict
from lotgate_sim.result import Result
from lotgate_sim.scenario import Scenario
from lotgate_sim.studies.cache import Cache, make_folder
from lotgate_sim.studies.comparison import Comparison, compared
from lotgate_sim.studies.study import Study
from lotgate_sim.studies.workers import local_workers

_TABLES = "demand", "wip", "down", "stops"
_TIMES = "minutes", "warmup", "start", "notice", "snapshot_every"


class Compared:
    """Several policies on the same seeds. It prints as `lotgate-sim compare` does.

    Attributes:
        verdict: One sentence on which policy costs least, and by how much.
        policies: By policy, the means, margins and differences that `--json` gives.
    """

    def __init__(self, comparison: Comparison, scenario: Scenario) -> None:
        self._comparison, self._scenario = comparison, scenario
        self.verdict = verdict(comparison.without_repeats())
        self.policies: Any = report.as_json(comparison)["policies"]

    def rows(self) -> list[dict[str, Any]]:
        """The measures of each policy on each seed, as rows for a data frame."""
        header, *rows = report.run_rows(self._comparison)
        return [dict(zip(header, each, strict=True)) for each in rows]

    def write_report(self, folder: str | PathLike[str]) -> None:
        """Writes report.html, summary.csv and runs.csv."""
        make_folder(Path(folder))
        report.write_report(self._comparison, self._scenario, Path(folder))

    def __repr__(self) -> str:
        return console.captured(lambda: report.show(self._comparison, self._scenario))


class RunResult(Result):
    """One run, with the fields that `--json` gives. It prints as `lotgate-sim run` does."""

    policy: str
    dispatch: str
    parameters: dict[str, float]
    _text: str = ""

    def rows(self) -> list[dict[str, Any]]:
        """The measures of each station, as rows for a data frame."""
        return [{"station": name} | each.model_dump() for name, each in self.stations.items()]

    def __repr__(self) -> str:
        return self._text

    __str__ = __repr__


def run(
    factory: Factory | str | PathLike[str],
    demand: AnyTable,
    policy: str = "",
    *,
    seed: int = 1,
    tuning: float = 1.0,
    solver: str = "auto",
    **scenario: Any,
) -> RunResult:
    """Simulates one release policy, by default the factory's. Arguments are as for `compare`."""
    policies = [policy] if policy else None
    comparison, _ = _compared(factory, demand, policies, 1, seed, tuning, solver, 1, scenario)
    spec, parameters = comparison.baseline.spec, comparison.baseline.parameters
    played = {"policy": spec.label, "dispatch": spec.scenario.dispatch, "parameters": parameters}
    result = RunResult.model_validate(comparison.baseline.runs[0].model_dump() | played)
    result._text = console.captured(lambda: show_run(result, spec, parameters, seed))
    return result


def compare(
    factory: Factory | str | PathLike[str],
    demand: AnyTable,
    policies: str | Iterable[str] = ("base-stock", "adaptive"),
    *,
    replications: int = 5,
    seed: int = 1,
    tuning: float = 1.0,
    solver: str = "auto",
    jobs: int = 1,
    **scenario: Any,
) -> Compared:
    """Compares release policies, each against the same failures. The first is the baseline.

    Args:
        demand: The orders. Each table is a path, a list of dicts or a data frame.
        policies: Names, each with any settings of its own: `["uniform", "conwip:cap=12"]`.
        tuning: The effort to find a rule's other parameters. 1 takes up to about 40 s; 0 guesses.
        jobs: Processes. With more than one, call this under `if __name__ == "__main__":`.
        scenario: The command's other flags, such as `wip`, `minutes`, `warmup` and `dispatch`.

    Raises:
        InputError: It names each row or key that is at fault, and the cause.
    """
    texts = policies.split(",") if isinstance(policies, str) else list(policies)
    how = replications, seed, tuning, solver, jobs
    return Compared(*_compared(factory, demand, texts, *how, scenario))


@naming_arguments()
def _compared(
    factory: Factory | str | PathLike[str],
    demand: AnyTable,
    policies: list[str] | None,
    replications: int,
    seed: int,
    tuning: float,
    solver: str,
    jobs: int,
    keys: Mapping[str, Any],
) -> tuple[Comparison, Scenario]:
    for name, value, kind, least, most in (
        ("seed", seed, Integral, 0, 2**63),
        ("replications", replications, Integral, 1, 10_000),
        ("jobs", jobs, Integral, 1, 1024),
        ("tuning", tuning, Real, 0, 1000),
        ("failure_factor", keys.get("failure_factor", 1), Real, 0, 100),
        ("order_changes", keys.get("order_changes", 0), Real, 0, 1),
    ):
        if not (isinstance(value, kind) and least <= float(value) <= most):
            number = "whole number" if kind is Integral else "number"
            raise InputError.at(name, f"must be a {number} from {least} to {most:,}")
    if demand is None:
        raise InputError.at("demand", "is required: the table of orders")
    one_of("solver", solver, ("auto", "gurobi", "highs"))
    scenario, seeds = (
        _scenario(factory, {"demand": demand, **keys}),
        range(seed, seed + replications),
    )
    specs = parse_policies(
        [scenario.factory.planning.policy] if policies is None else policies, scenario
    )
    with local_workers(jobs) as workers:
        return compared(specs, seeds, Study(workers, Cache(None)), solver, tuning), scenario


def _scenario(factory: Any, keys: dict[str, Any]) -> Scenario:
    known = [each.name for each in fields(ScenarioFlags)]
    for key in keys.keys() - known:
        raise TypeError(unknown("argument", key, known))
    keys |= {name: source_of(keys[name], name) for name in _TABLES if name in keys}
    keys |= {name: as_text(keys[name]) for name in _TIMES if name in keys}
    keys |= table_options({name: keys[name] for name in TableKeys.__annotations__ if name in keys})
    if keys.get("dispatch"):
        one_of("dispatch", keys["dispatch"], get_args(Dispatch))
    return ScenarioFlags(factory, **keys).scenario()
