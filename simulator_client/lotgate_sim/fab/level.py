"""A count that changes over time, and the area under it."""

from lotgate.factory.units import Minutes


class Level:
    """A count with its integral over time, `area`. `offset` sums the times of leaving less those
    of entering, so a change costs two additions. For speed, `Station` does them inline."""

    __slots__ = ("count", "offset")

    def __init__(self) -> None:
        self.count = 0
        self.offset = 0.0

    def add(self, count: int, now: Minutes) -> None:
        self.count += count
        self.offset -= count * now

    def area(self, now: Minutes) -> float:
        return self.offset + self.count * now
