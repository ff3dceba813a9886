"""How late lots finish against their aim, and the buffer that this calls for.

A lot is aimed at its due time less the buffer. One more minute of buffer costs `holding` for every
lot that is early and saves `backorder` for every lot that is late, so the best buffer is the delay
that only a share holding / (holding + backorder) of lots exceeds. Delays are measured from the aim,
so they depend little on the buffer itself. `in_effect` keeps a growing buffer out of them.
"""

import math

import numpy as np

from lotgate.factory.units import Minutes, Moment
from lotgate.planning.inputs.demand import Demand
from lotgate.planning.memory import Delays
from lotgate.planning.policies.parameters import ADAPTIVE
from lotgate.state.state import State

_EDGES = np.sinh(np.linspace(-3.0, 5.0, 65))
"""In units of `Delays.scale`: fine near zero, and reaching far."""
_FOLLOWED = 64
"""How many of the next lots' due times are kept."""


def start(state: State, product: str, deviation: Minutes) -> Delays:
    """An empty histogram, scaled for delays with this standard deviation."""
    return Delays(
        scale=deviation / 2,
        weights=[0.0] * (len(_EDGES) - 1),
        at=state.wip_at or state.now,
        produced=state.produced(product),
        next_due=[],
        in_effect=0.0,
    )


def _known_at(last: Delays, state: State, product: str) -> Moment:
    """Until when completions are known: the last snapshot, or now if they are reported singly."""
    if state.wip_at is not None and state.wip_at > last.at:
        return state.wip_at
    unchanged = state.wip_at == last.at and state.produced(product) == last.produced
    return last.at if unchanged else state.now


def observe(
    last: Delays, state: State, product: str, risk: float, spell: Minutes, deviation: Minutes
) -> list[float]:
    """The histogram's weights with newly finished lots added. Those of one `spell` count less.

    `deviation` is what theory now expects of delays, which may be more than at the start.
    """
    new = state.produced(product) - last.produced
    elapsed = _known_at(last, state, product) - last.at
    due = last.next_due[: max(new, 0)]
    if not due:
        return last.weights
    finished = last.at + (np.arange(len(due)) + 0.5) * elapsed / new
    latest = ADAPTIVE.outlier * max(last.scale, deviation / 2)
    late = np.minimum(finished - due, latest) + last.in_effect
    counts = np.bincount(_EDGES[1:-1].searchsorted(late / last.scale), minlength=len(last.weights))
    weight = min(len(due), ADAPTIVE.independent * elapsed / spell)
    kept = math.exp(-weight * min(risk, ADAPTIVE.highest_risk) / ADAPTIVE.memory)
    return list((np.array(last.weights) * kept + counts * (weight / len(due))).tolist())


def follow(last: Delays, state: State, product: str, demand: Demand) -> Delays:
    """A copy that notes when the next lots to finish are due, for the next observation."""
    produced, covered = state.produced(product), max(state.stock.get(product, 0), 0)
    rows = np.searchsorted(np.cumsum(demand.lots), np.arange(_FOLLOWED) + covered, "right")
    next_due = (demand.due[rows[rows < len(demand.due)]] + state.now).tolist()
    # Lots that have shipped before their completion is heard of are no longer among the orders.
    if shipped_unseen := max(-state.stock.get(product, 0), 0):
        next_due = last.next_due[max(produced - last.produced, 0) :][:shipped_unseen] + next_due
    at = _known_at(last, state, product)
    return last.model_copy(
        update={"at": at, "produced": produced, "next_due": next_due[:_FOLLOWED]}
    )


def needed(scale: Minutes, weights: list[float], risk: float, guess: Minutes) -> Minutes:
    """The delay that a share `risk` of lots exceeds: the guess, giving way to what was seen."""
    seen = sum(weights)
    if not seen:
        return guess
    edges = _EDGES * scale
    below = np.cumsum([0, *weights]) / seen
    tail = max(risk, min(ADAPTIVE.tail * risk, ADAPTIVE.highest_risk))
    observed = float(np.interp(1 - tail, below, edges))
    # Backlogs have exponential tails: the slowest lots' mean excess says how far one reaches.
    excess = np.trapezoid(np.minimum(1 - below, tail), np.maximum(edges, observed)) / tail
    observed += float(excess) * math.log(tail / risk)
    if observed >= guess:
        return observed
    late = seen * min(risk, ADAPTIVE.highest_risk)
    # The guess is forgotten like any observation: it is gone when the memory is full.
    doubt = ADAPTIVE.doubt * max(1 - late / ADAPTIVE.memory, 0)
    return guess + (observed - guess) * late / (late + doubt)


def in_effect(last: Delays, buffer: Minutes, gained: Minutes, faded: float) -> Minutes:
    """The buffer that the floor can be held to.

    A larger buffer has to be built with spare capacity, which has `gained` so much since the last
    plan, and only once any backlog is worked off. Holding lots to it sooner would count the
    building as delay, and so raise it further. What good luck has built counts at once. A smaller
    one arrives with the lots released under it, a share `faded` of those on the floor.
    """
    if buffer <= last.in_effect:
        return last.in_effect + (buffer - last.in_effect) * faded
    usual = 0.0
    if seen := sum(last.weights):
        usual = float(np.interp(seen / 2, np.cumsum([0, *last.weights]), _EDGES)) * last.scale
    # As of `last.at`: the time since the last snapshot is no sign of a backlog.
    ahead = last.next_due[0] - last.at if last.next_due else last.in_effect
    if last.in_effect - ahead > usual + last.scale:
        return last.in_effect
    return min(max(last.in_effect + gained, ahead), buffer)
