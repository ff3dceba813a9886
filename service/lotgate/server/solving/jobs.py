"""What the service and its workers say to each other.

Each is pickled behind its length, over a socket pair that no other process holds.
"""

import pickle
import struct
from types import SimpleNamespace
from typing import NamedTuple, TypeAlias

from lotgate.factory import Factory
from lotgate.factory.more_time import MoreTime
from lotgate.factory.units import Moment
from lotgate.planning.plan import Release
from lotgate.solvers.protocol import Fallback
from lotgate.state.events import Event

LENGTH = struct.Struct("!Q")


def frame(value: object) -> list[bytes]:
    """Pickles `value` behind its length, in chunks, so that large byte strings are not copied."""
    chunks: list[bytes] = []
    pickle.dump(value, SimpleNamespace(write=chunks.append), pickle.HIGHEST_PROTOCOL)
    return [LENGTH.pack(sum(map(len, chunks))) + chunks[0], *chunks[1:]]


class PlanJob(NamedTuple):
    """Answered with `Planned`. A field that is None stays as the worker has it."""

    factory: Factory | None
    changes: list[bytes]
    """What turns the last job's state into this one's; see `state.changes`."""
    memory: str | None
    """JSON; empty before a factory's first plan."""
    number: int
    """Counts a factory's plan jobs."""


class NextVersionJob(NamedTuple):
    """Answered with what follows a provisional plan, or with None if that is not ready."""


class Planned(NamedTuple):
    plan: bytes
    """The Plan message in its basic view."""
    outlook: list[bytes]
    """The parts that make it the full view."""
    memory: str | None
    """None: it has not changed."""
    rebuilds: dict[str, int]
    """How often the model was rebuilt since the job before, by reason."""
    licence_expiry: Moment | None
    fallback: Fallback | None
    """Why HiGHS was taken, if this job built a model that Gurobi refused."""
    mended_job: int
    """The number of the last job whose plan was finished."""
    seconds: dict[str, float]
    """What the parts of planning took."""


class Copy(NamedTuple):
    """A factory as it was at one revision."""

    factory: Factory
    state: list[bytes]
    """Encoded as the changes to an empty state."""
    memory: str
    revision: int


class ExplainJob(NamedTuple):
    """Answered with an Explanation message."""

    copy: Copy


class ScenarioJob(NamedTuple):
    """Answered with a ScenarioResult message."""

    copy: Copy
    events: list[Event]
    extra_machines: dict[str, int]
    promise: tuple[str, int] | None
    more_time: list[MoreTime]


class ScheduleJob(NamedTuple):
    """Answered with a list of `MachineRun`."""

    copy: Copy
    releases: list[Release]


AnalysisJob: TypeAlias = ExplainJob | ScenarioJob | ScheduleJob


class WorkerError(Exception):
    """A job came to no answer. `cause` is one of CAUSES; `detail` is for the log only."""

    CAUSES = ("crash", "deadline", "licence", "solver", "error")

    def __init__(self, cause: str, message: str, detail: str = "") -> None:
        super().__init__(cause, message, detail)
        self.cause, self._message, self.detail = cause, message, detail or message

    def __str__(self) -> str:
        return self._message
