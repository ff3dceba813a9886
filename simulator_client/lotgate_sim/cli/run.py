"""`lotgate-sim run`."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, TextIO

import typer

from lotgate import console
from lotgate.factory.errors import InputError
from lotgate.flags.credentials import Credentials
from lotgate.flags.groups import with_groups
from lotgate_sim.cli.watchers import Trace, progress_bar, slow_down
from lotgate_sim.fab.fab import Fab
from lotgate_sim.flags.scenario import ScenarioFlags
from lotgate_sim.flags.study import CacheFlag, SolverFlag, TuningFlag, not_nan
from lotgate_sim.policies.protocol import ReleasePolicy
from lotgate_sim.policies.rules import RULES
from lotgate_sim.policies.service import ServicePolicy
from lotgate_sim.policies.sizing import Sizing
from lotgate_sim.policies.spec import NAMES, parse_policy
from lotgate_sim.reports.run import show_run
from lotgate_sim.simulation import simulate
from lotgate_sim.studies.cache import Cache
from lotgate_sim.studies.comparison import tuned_policies
from lotgate_sim.studies.services import own_service
from lotgate_sim.studies.study import Study
from lotgate_sim.studies.workers import local_workers

_RIDE_THROUGH_SECONDS = 60.0


@with_groups
def run(
    what: ScenarioFlags,
    credentials: Credentials,
    policy: Annotated[
        str, typer.Option(metavar="P", help=f"One of {', '.join(NAMES)}; it may add :KEY=VALUE.")
    ] = "",
    seed: Annotated[int, typer.Option(min=0, help="Decides failures and all other chance.")] = 1,
    tuning: TuningFlag = 1.0,
    solver: SolverFlag = "auto",
    server: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT", help="Default: start one for this run.", rich_help_panel="Service"
        ),
    ] = None,
    pace: Annotated[
        float | None,
        typer.Option(
            min=0.001, max=1e9, callback=not_nan, help="At most so many minutes in a real second."
        ),
    ] = None,
    trace: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write events as JSON lines; - is standard error."),
    ] = None,
    cache: CacheFlag = None,
    json: console.JsonFlag = False,
) -> None:
    """Simulate the factory under one release policy (default: the factory file's)."""
    if server and solver != "auto":
        raise InputError.at("--solver", "cannot be set with --server: that service has its own")
    scenario = what.scenario()
    spec = parse_policy(policy or scenario.factory.planning.policy, scenario)
    with ExitStack() as stack:
        tracer = Trace(_open(trace, stack), bool(spec.planning)) if trace else None
        study = Study(stack.enter_context(local_workers(1)), Cache(cache))
        ((spec, parameters),) = tuned_policies([spec], study, tuning)
        releases: ReleasePolicy
        if spec.planning:
            client = (
                stack.enter_context(credentials.client(server, _RIDE_THROUGH_SECONDS))
                if server
                else own_service(solver)
            )
            releases = ServicePolicy(client, spec.planning, tracer.plan if tracer else None)
        else:
            releases = RULES[spec.name].build(parameters, Sizing(scenario))
        show_progress = tracer.watch if tracer else stack.enter_context(progress_bar())

        def watch(fab: Fab) -> None:
            show_progress(fab)
            if pace:
                slow_down(fab, pace)

        result = simulate(spec.scenario, releases, seed, watch)
    if json:
        played = {"policy": spec.label, "dispatch": spec.scenario.dispatch}
        console.print_json(played | {"parameters": parameters} | result.model_dump())
        return
    show_run(result, spec, parameters, seed)


def _open(path: Path, stack: ExitStack) -> TextIO:
    if str(path) == "-":
        return sys.stderr
    try:
        return stack.enter_context(path.open("w", encoding="utf-8"))
    except OSError as error:
        raise InputError.at(str(path), f"cannot be written: {error.strerror}") from None
