"""How late lots finish against their aim, and the buffer that this calls for.

A lot is aimed at its due time less the buffer. One more minute of buffer costs `holding` for every
lot that is early and saves `backorder` for every lot that is late, so the best buffer is the delay
that only a share holding / (holding + backorder) of lots exceeds. Delays are measured from the aim,
so they do not depend on the buffer itself: there is no loop that could ratchet or swing.
"""

import math

import numpy as np

from lotgate.factory.units import Minutes, Moment
from lotgate.planning.demand import Demand
from lotgate.planning.memory import Delays
from lotgate.solvers.protocol import Floats

_EDGES = np.sinh(np.linspace(-3.0, 5.0, 65))
"""In units of `Delays.scale`: fine near zero, and reaching far."""
_FOLLOWED = 64
"""How many of the next lots' due times are kept."""
TAIL = 0.2
"""The slowest share of lots, whose mean stands for the rare long delays."""
TRUST = 4.0
MEMORY = 100.0
"""In lots expected to be late: when observations count as much as the first guess, and how many
it takes to forget."""


def start(now: Moment, produced: int, scale: Minutes, buffer: Minutes) -> Delays:
    weights = [0.0] * (len(_EDGES) - 1)
    return Delays(
        scale=scale, weights=weights, at=now, produced=produced, next_due=[], in_effect=buffer
    )


def observe(delays: Delays, now: Moment, produced: int, risk: float, most: Minutes) -> list[float]:
    """The weights with the lots finished since added, none counted as later than `most`."""
    new = produced - delays.produced
    due = delays.next_due[: max(new, 0)]
    if not due:
        return delays.weights
    finished = delays.at + (np.arange(len(due)) + 0.5) * (now - delays.at) / new
    late = np.minimum(finished - due + delays.in_effect, most)
    bins = np.searchsorted(_EDGES[1:-1], late / delays.scale)
    kept = math.exp(-len(due) * min(risk, TAIL) / MEMORY)
    weights = np.array(delays.weights) * kept + np.bincount(bins, minlength=len(delays.weights))
    return list(weights.tolist())


def next_due(demand: Demand, stock: int, now: Moment) -> list[Moment]:
    """When the next lots to finish are due."""
    rows = np.searchsorted(np.cumsum(demand.lots), np.arange(_FOLLOWED) + max(stock, 0), "right")
    return list((demand.due[rows[rows < len(demand.due)]] + now).tolist())


def needed(delays: Delays, weights: list[float], risk: float, guess: Minutes) -> Minutes:
    """The delay that a share `risk` of lots exceeds: the guess, giving way to what was seen."""
    counts = np.array(weights)
    seen = float(counts.sum())
    if not seen:
        return guess
    edges = _EDGES * delays.scale
    below: Floats = np.append(0, np.cumsum(counts)) / seen
    observed = float(np.interp(1 - max(risk, TAIL), below, edges))
    if risk < TAIL:
        # Too few lots are that late to count them. Backlogs have exponential tails, so the mean
        # excess of the slowest lots says how far the tail reaches.
        beyond = np.maximum(edges, observed)
        excess = np.trapezoid(np.minimum(1 - below, TAIL), beyond) / TAIL
        observed += float(excess) * math.log(TAIL / risk)
    trust = seen / (seen + TRUST / min(risk, TAIL) * math.exp(-seen * min(risk, TAIL) / MEMORY * 4))
    return guess + trust * (observed - guess)


def shifted(delays: Delays, by: Minutes) -> Delays:
    """The same lots, had the plans allowed them `by` more minutes on their route."""
    below = np.interp(
        _EDGES[1:-1] + by / delays.scale, _EDGES, np.append(0, np.cumsum(delays.weights))
    )
    weights = np.diff(below, prepend=0, append=sum(delays.weights))
    return delays.model_copy(
        update={"weights": weights.tolist(), "in_effect": delays.in_effect - by}
    )
