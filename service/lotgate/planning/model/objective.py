"""The objective: minimise the integral over time of

    holding x (queues + finished stock) + backorder x (B + 100 H) + the price of M,

where B and H are normal and hot backorders, and M is what is missing from a buffer. Lots in process
cost nothing. `MatrixBuilder` charges the holding as it lays out each stock.
"""

from lotgate.factory.settings import Costs

HOT = 100.0
"""A late hot lot costs this many normal ones."""
_BUFFER_POWERS = (0.1, 0.5)
"""For the upper and the lower half of a buffer. 0 would price a missing lot like holding it, and 1
like a late lot. The chance of needing a lot falls exponentially with its depth in the buffer."""


def missing_buffer_prices(costs: Costs) -> list[float]:
    """What a lot that is missing from each half of a buffer costs a minute, the cheaper first."""
    ratio = costs.backorder / costs.holding
    return [min(costs.holding * ratio**power, costs.backorder / 2) for power in _BUFFER_POWERS]


def shortfall_prices(costs: Costs) -> list[float]:
    """Of B, of H, and of each half of M."""
    return [costs.backorder, HOT * costs.backorder, *missing_buffer_prices(costs)]
