"""A simulated fab that plays release policies, lotgate's own among them.

`run`, `compare` and the command `lotgate-sim` are stable. Every other module may change.
"""

from lotgate_sim.api import compare, run

__all__ = ["compare", "run"]
