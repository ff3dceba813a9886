"""Running sums of how machines failed and how long steps took, by which plans are corrected."""

import math

from lotgate.factory.station import Station
from lotgate.factory.units import DAY, Minutes, Moment
from lotgate.state.record import Record

_FAILURE_MEMORY = 180 * DAY
"""After this long an outage counts for 1/e."""
LONGEST_REPAIR = 8.0
"""The most that one repair counts for, in mean repair times."""
_RUN_MEMORY = 500
"""About so many of a step's last runs count."""


class Outages(Record, frozen=True):
    """Fading sums over one station's outages, since the first was reported."""

    at: Moment
    """When these sums were true."""
    up_minutes: Minutes
    """How long its machines have been up, together. An outage is taken off when it ends."""
    repairs: float
    repair_minutes: Minutes
    like_maintenance: dict[str, float]
    """Outages that lasted as one kind of its recurring maintenance does, by that duration. They
    are not among the repairs."""

    def longest_repair(self, station: Station) -> Minutes:
        """The most that a repair counts for, so that one of a month does not set the mean."""
        usual = max(station.mttr or 0, self.repair_minutes / max(self.repairs, 1))
        return LONGEST_REPAIR * usual or math.inf

    def until(self, time: Moment, machines: int) -> "Outages":
        kept = math.exp(min(self.at - time, 0) / _FAILURE_MEMORY)
        return Outages(
            at=max(time, self.at),
            up_minutes=self.up_minutes * kept + machines * _FAILURE_MEMORY * (1 - kept),
            repairs=self.repairs * kept,
            repair_minutes=self.repair_minutes * kept,
            like_maintenance={key: count * kept for key, count in self.like_maintenance.items()},
        )


def with_outage(
    known: Outages | None, station: Station, start: Moment, end: Moment, alone: bool
) -> Outages:
    """The sums with one more outage. Machines that stop together count as one repair, so only
    the last of them to return is `alone`."""
    # Nothing is known of the time before the first, so that counts as declared.
    sums = (known or Outages(start, station.mtbf or 0.0, 0.0, 0.0, {})).until(end, station.machines)
    lost = _FAILURE_MEMORY * -math.expm1((start - end) / _FAILURE_MEMORY)
    sums = sums.replace(up_minutes=sums.up_minutes - lost)
    if not alone:
        return sums
    kind = station.maintenance_lasting(end - start)
    if kind is None:
        minutes = sums.repair_minutes + min(end - start, sums.longest_repair(station))
        return sums.replace(repairs=sums.repairs + 1, repair_minutes=minutes)
    key, counts = repr(station.maintenance[kind].duration), sums.like_maintenance
    return sums.replace(like_maintenance=counts | {key: counts.get(key, 0) + 1})


class Runs(Record, frozen=True):
    """Fading sums over one step's runs: their number, their minutes, and the squares of those."""

    runs: float = 0.0
    minutes: Minutes = 0.0
    squares: float = 0.0

    def with_run(self, minutes: Minutes) -> "Runs":
        kept = 1 - 1 / _RUN_MEMORY
        return Runs(
            self.runs * kept + 1, self.minutes * kept + minutes, self.squares * kept + minutes**2
        )
