"""How much a setup and a step's time count against its target, when stations follow the plan."""

from lotgate.factory.definition import Factory

_SETUP = 100.0
"""With a tenth of it, a station that is behind on all its steps changes over for every lot, and
falls further behind."""
_TIME, _TIME_OF_LIKE_LOTS = 10.0, 40.0


def dispatch_weights(factory: Factory) -> tuple[float, float]:
    """The weight of a setup's time, and that of the step's own.

    Taking short steps first empties a queue soonest, so it counts for more where that is all that
    matters. It is not where a longer lot has more pieces to hold, or where a route returns to a
    station: its long visits would wait for its short ones, and the lots move on in waves.
    """
    visits = ([step.station for step in each.route if step.station] for each in factory.products)
    returns = any(len(set(stations)) < len(stations) for stations in visits)
    return _SETUP, _TIME if returns or factory.counts_pieces else _TIME_OF_LIKE_LOTS
