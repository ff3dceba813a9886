"""The seam between the fab and whatever decides its releases."""

from contextlib import AbstractContextManager
from typing import Protocol

from lotgate_sim.fab.fab import Fab
from lotgate_sim.result import Effort


class ReleasePolicy(Protocol):
    def control(self, fab: Fab) -> AbstractContextManager[Effort]:
        """Releases lots into `fab` while the context lasts. `Effort` is final once it ends."""
