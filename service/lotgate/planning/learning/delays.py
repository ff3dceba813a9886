"""How late lots finish against their aim, and the buffer that this calls for.

A lot is aimed at its due time less the buffer. One more minute of buffer costs `holding` for every
lot that is early and saves `backorder` for every lot that is late, so the best buffer is the delay
that only a share holding / (holding + backorder) of lots exceeds. Delays are measured from the aim,
so they do not depend on the buffer itself: there is no loop that could ratchet or swing.
"""

import math

import numpy as np

from lotgate.factory.units import Minutes
from lotgate.planning.demand import Demand
from lotgate.planning.memory import Delays
from lotgate.state.state import State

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


def start(state: State, product: str, deviation: Minutes, buffer: Minutes) -> Delays:
    """`deviation` is the spread of delays to expect."""
    return Delays(
        scale=deviation / 2,
        weights=[0.0] * (len(_EDGES) - 1),
        at=state.now,
        produced=state.produced(product),
        next_due=[],
        in_effect=buffer,
    )


def observe(last: Delays, state: State, product: str, risk: float, most: Minutes) -> list[float]:
    """The weights with the lots finished since added, none counted as later than `most`."""
    new = state.produced(product) - last.produced
    due = last.next_due[: max(new, 0)]
    if not due:
        return last.weights
    finished = last.at + (np.arange(len(due)) + 0.5) * (state.now - last.at) / new
    late = np.minimum(finished - due + last.in_effect, most)
    bins = np.searchsorted(_EDGES[1:-1], late / last.scale)
    kept = math.exp(-len(due) * min(risk, TAIL) / MEMORY)
    weights = np.array(last.weights) * kept + np.bincount(bins, minlength=len(last.weights))
    return list(weights.tolist())


def follow(
    last: Delays,
    state: State,
    product: str,
    demand: Demand,
    weights: list[float],
    in_effect: Minutes,
) -> Delays:
    """Notes when the next lots to finish are due, for the next observation."""
    produced, covered = state.produced(product), max(state.stock.get(product, 0), 0)
    rows = np.searchsorted(np.cumsum(demand.lots), np.arange(_FOLLOWED) + covered, "right")
    return Delays(
        scale=last.scale,
        weights=weights,
        at=state.now if produced != last.produced else max(last.at, state.wip_at or 0),
        produced=produced,
        next_due=(demand.due[rows[rows < len(demand.due)]] + state.now).tolist(),
        in_effect=in_effect,
    )


def needed(scale: Minutes, weights: list[float], risk: float, guess: Minutes) -> Minutes:
    """The delay that a share `risk` of lots exceeds: the guess, giving way to what was seen."""
    seen = sum(weights)
    if not seen:
        return guess
    edges = _EDGES * scale
    below = np.cumsum([0, *weights]) / seen
    observed = float(np.interp(1 - max(risk, TAIL), below, edges))
    if risk < TAIL:
        # Too few lots are that late to count them. Backlogs have exponential tails, so the mean
        # excess of the slowest lots says how far the tail reaches.
        excess = np.trapezoid(np.minimum(1 - below, TAIL), np.maximum(edges, observed)) / TAIL
        observed += float(excess) * math.log(TAIL / risk)
    late = seen * min(risk, TAIL)
    # The guess is forgotten like any observation: it is gone when the memory is full.
    return guess + (observed - guess) * late / (late + TRUST * max(1 - late / MEMORY, 0))


def shifted(delays: Delays, by: Minutes) -> Delays:
    """The same lots, had the plans allowed them `by` more minutes on their route."""
    below = np.interp(
        _EDGES[1:-1] + by / delays.scale, _EDGES, np.append(0, np.cumsum(delays.weights))
    )
    weights = np.diff(below, prepend=0, append=sum(delays.weights))
    return delays.model_copy(
        update={"weights": weights.tolist(), "in_effect": delays.in_effect - by}
    )
