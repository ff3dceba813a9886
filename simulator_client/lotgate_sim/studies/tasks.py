"""The pieces of a study. Each can be sent to another process, and its answer is plain JSON."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from lotgate.factory.dispatch import Dispatch
from lotgate_sim.policies.protocol import ReleasePolicy
from lotgate_sim.policies.rules import RULES
from lotgate_sim.policies.service import ServicePolicy
from lotgate_sim.policies.sizing import Sizing
from lotgate_sim.policies.spec import PolicySpec
from lotgate_sim.simulation import simulate
from lotgate_sim.studies.cache import code_digest, key_of
from lotgate_sim.studies.services import own_service
from lotgate_sim.studies.tuning import Point, best_dispatch, tune


class Task(Protocol):
    @property
    def title(self) -> str: ...

    @property
    def key(self) -> str:
        """Differs whenever the answer may."""

    def __call__(self) -> Any: ...


@dataclass(frozen=True)
class Tuning:
    choice: PolicySpec
    effort: float
    start: Point | None = None

    @property
    def title(self) -> str:
        return f"tuned {self.choice.name} under {self.choice.scenario.dispatch}"

    @property
    def key(self) -> str:
        return _tuning_key("tuning", self.choice, self.effort, self.start)

    def __call__(self) -> Point:
        return tune(self.choice, self.effort, self.start)


@dataclass(frozen=True)
class DispatchPick:
    choice: PolicySpec
    effort: float
    tuned: Point

    @property
    def title(self) -> str:
        return f"picked the dispatch rule of {self.choice.name}"

    @property
    def key(self) -> str:
        return _tuning_key("dispatch", self.choice, self.effort, self.tuned)

    def __call__(self) -> Dispatch:
        return best_dispatch(self.choice, self.effort, self.tuned)


def _tuning_key(kind: str, choice: PolicySpec, effort: float, start: Point | None) -> str:
    inputs = choice.scenario, choice.name, sorted(choice.given.items()), float(effort), start
    return key_of(kind, code_digest(with_planner=False), *inputs)


@dataclass(frozen=True)
class Run:
    choice: PolicySpec
    parameters: Mapping[str, float]
    seed: int
    solver: str

    @property
    def title(self) -> str:
        return f"ran {self.choice.label}, seed {self.seed}"

    @property
    def key(self) -> str:
        choice, served = self.choice, bool(self.choice.planning)
        settings = (sorted(choice.planning.items()), self.solver) if served else self.parameters
        return key_of("run", code_digest(served), choice.scenario, choice.name, settings, self.seed)

    def __call__(self) -> dict[str, Any]:
        choice = self.choice
        policy: ReleasePolicy
        if choice.planning:
            policy = ServicePolicy(own_service(self.solver), choice.planning)
        else:
            policy = RULES[choice.name].build(self.parameters, Sizing(choice.scenario))
        return simulate(choice.scenario, policy, self.seed).model_dump()
