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
        """Its name in the cache, which differs whenever the answer may."""

    def __call__(self) -> Any: ...


@dataclass(frozen=True)
class Tuning:
    spec: PolicySpec
    effort: float
    start: Point | None = None

    @property
    def title(self) -> str:
        return f"tuned {self.spec.name} under {self.spec.scenario.dispatch}"

    @property
    def key(self) -> str:
        return _tuning_key("tuning", self.spec, self.effort, self.start)

    def __call__(self) -> Point:
        return tune(self.spec, self.effort, self.start)


@dataclass(frozen=True)
class DispatchPick:
    spec: PolicySpec
    effort: float
    tuned: Point

    @property
    def title(self) -> str:
        return f"picked the dispatch rule of {self.spec.name}"

    @property
    def key(self) -> str:
        return _tuning_key("dispatch", self.spec, self.effort, self.tuned)

    def __call__(self) -> Dispatch:
        return best_dispatch(self.spec, self.effort, self.tuned)


def _tuning_key(kind: str, spec: PolicySpec, effort: float, start: Point | None) -> str:
    inputs = spec.scenario, spec.name, sorted(spec.given.items()), float(effort), start
    return key_of(kind, code_digest(with_planner=False), *inputs)


@dataclass(frozen=True)
class Run:
    spec: PolicySpec
    parameters: Mapping[str, float]
    seed: int
    solver: str

    @property
    def title(self) -> str:
        return f"ran {self.spec.label}, seed {self.seed}"

    @property
    def key(self) -> str:
        spec, served = self.spec, bool(self.spec.planning)
        settings = (sorted(spec.planning.items()), self.solver) if served else self.parameters
        return key_of("run", code_digest(served), spec.scenario, spec.name, settings, self.seed)

    def __call__(self) -> dict[str, Any]:
        spec = self.spec
        policy: ReleasePolicy
        if spec.planning:
            policy = ServicePolicy(own_service(self.solver), spec.planning)
        else:
            policy = RULES[spec.name].build(self.parameters, Sizing(spec.scenario))
        return simulate(spec.scenario, policy, self.seed).model_dump()
