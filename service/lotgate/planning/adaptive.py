"""The adaptive policy."""

import numpy as np

from lotgate.planning.demand import Demand
from lotgate.planning.floor import Floor
from lotgate.planning.limits import Protection, Stance
from lotgate.planning.memory import Memory
from lotgate.planning.model import Model
from lotgate.state.state import State


class Adaptive:
    def __init__(self, model: Model) -> None:
        self._factory = model.factory

    def stance(
        self, state: State, floor: Floor, demand: list[Demand], memory: Memory
    ) -> tuple[Stance, Memory]:
        factory = self._factory
        protection = [Protection(p.buffer_time or 0.0, p.buffer or 0.0) for p in factory.products]
        return Stance(
            False, protection, np.array([s.availability for s in factory.stations])
        ), memory
