"""A factory and its tables, planned in this process by the same path as in the service."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lotgate import console
from lotgate.factory.definition import Factory
from lotgate.factory.errors import InputError, Problem
from lotgate.factory.files import load_factory
from lotgate.factory.units import format_duration
from lotgate.flags.tables import Tables
from lotgate.planning.analysis.findings import MachineRun
from lotgate.planning.formulations.choice import admit
from lotgate.planning.memory import Memory
from lotgate.reports.words import count
from lotgate.solvers.opening import SolverName, opener
from lotgate.state.apply import apply
from lotgate.state.state import State
from lotgate.v1 import analysis_pb2, plan_pb2, service_pb2
from lotgate.wire.events import events_of
from lotgate.wire.findings import explanation_message, scenario_message
from lotgate.wire.plans import plan_message, releases_of
from lotgate.wire.scenarios import more_time_of, promise_of

if TYPE_CHECKING:
    from lotgate.planning.planner import Planner

FactoryFile = Annotated[Path, typer.Argument(help="The factory file: TOML, JSON or YAML.")]
SolverFlag = Annotated[
    SolverName, typer.Option(help="auto: Gurobi if its licence admits the model.")
]


def _note_compiling() -> None:
    from lotgate.twin.cache import is_compiled

    if not is_compiled():
        console.note("Compiling lotgate's model of the floor. This happens once.")


class LocalFactory:
    """Plans, explains and tries what-ifs for a factory whose state is read from tables.

    Each method imports what it needs, so that commands which ask a service never load the twin.
    """

    def __init__(
        self, source: Path | Factory, tables: Tables, solver: SolverName, **settings: object
    ) -> None:
        """Reads the files. `settings` are flags that replace keys of `[planning]`, unless None."""
        factory = source if isinstance(source, Factory) else load_factory(source, tables.encoding)
        try:
            given = {key: value for key, value in settings.items() if value is not None}
            self.factory = factory.with_planning(**given) if given else factory
        except InputError as error:
            flags = (Problem(at.replace("planning.", "--"), why) for at, why in error.problems)
            raise InputError(flags) from None
        self.now = tables.moment(self.factory)
        events = events_of(tables.events(self.factory, self.now), self.now)
        try:
            admit(self.factory)
        except InputError as error:
            raise error.within("" if source is factory else f"{source}: ") from None
        self.state = apply(self.factory, State(), events).for_planning(self.now)
        self._open_solver, self._memory = opener(solver), Memory()

    @contextmanager
    def planner(self) -> Iterator["Planner"]:
        from lotgate.planning.planner import Planner

        _note_compiling()
        with closing(Planner(self.factory, self._open_solver)) as planner:
            yield planner

    def loads(self, planner: "Planner") -> dict[str, dict[str, float]]:
        from lotgate.planning.analysis.loads import loads

        return loads(planner, self.state)

    def plan(self) -> plan_pb2.Plan:
        with self.planner() as planner:
            plan, self._memory = planner.plan(self.state, Memory())
        listed = {each.order_id for each in plan.outlook.orders}
        if beyond := len(self.state.orders.keys() - listed):
            horizon = format_duration(self.factory.horizon)
            console.note(
                f"Not planned: {count(beyond, 'order')} due after the horizon of {horizon}. "
                "Lengthen planning.horizon to see more."
            )
        return plan_message(plan, self.factory.name)

    def explain(self) -> analysis_pb2.Explanation:
        from lotgate.planning.analysis.explain import explain

        _note_compiling()
        return explanation_message(explain(self.factory, self.state, Memory(), self._open_solver))

    def schedule(self, plan: plan_pb2.Plan) -> list[MachineRun]:
        """What each machine runs, and when, under `plan`, which must be the last one made here."""
        from lotgate.planning.analysis.schedule import schedule

        return schedule(self.factory, self.state, self._memory, releases_of(plan))

    def evaluate(self, request: service_pb2.EvaluateScenarioRequest) -> analysis_pb2.ScenarioResult:
        from lotgate.planning.analysis.scenario import evaluate

        _note_compiling()
        result = evaluate(
            self.factory,
            self.state,
            Memory(),
            self._open_solver,
            events=events_of(request.events, self.now),
            extra_machines=dict(request.extra_machines),
            promise=promise_of(request),
            more_time=more_time_of(request),
        )
        return scenario_message(result, self.factory.name)
