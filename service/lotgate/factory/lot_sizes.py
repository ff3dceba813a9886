"""How many pieces to start for an order, and in which lots."""

import math
from functools import lru_cache

_SURE = 0.95
"""The chance that the pieces started for an order leave enough good ones. With only the expected
number, every other order would wait a whole route for a few more."""


@lru_cache(maxsize=4096)
def pieces_to_start(good: int, survival: float) -> int:
    """The fewest pieces that leave `good` ones with the chance `_SURE`, at this `survival` rate."""
    if survival >= 1:
        return good
    from scipy.special import bdtrc  # Slow to import, and most factories have no yield.

    least = math.ceil(good / survival - 1e-9)
    most = least + math.ceil(4 * (math.sqrt(good) + 1) / survival)
    while least < most:
        middle = (least + most) // 2
        if bdtrc(good - 1, middle, survival) >= _SURE:
            most = middle
        else:
            least = middle + 1
    return least


def expected_good(pieces: int, survival: float) -> int:
    """The good pieces that a plan expects of a lot on the floor, to the nearest piece."""
    return math.floor(pieces * survival + 0.5)


def lots_for(pieces: int, lot_size: int | None) -> list[tuple[int, int]]:
    """Splits pieces into full lots and one of the rest, as pairs of lots and pieces in each."""
    full, rest = divmod(pieces, lot_size or pieces)
    return [each for each in ((full, lot_size or pieces), (1, rest)) if all(each)]
