"""Running sums of how machines failed and how long steps took, by which plans are corrected."""

import math

from lotgate.factory.station import Station
from lotgate.factory.units import DAY, Minutes, Moment
from lotgate.state.record import Record

_FAILURE_MEMORY = 180 * DAY
"""After this long an outage counts for 1/e."""
_OUTLIER = 8.0
"""In mean repair times."""
_RUN_MEMORY = 500
"""About so many of a step's last runs count."""


class Outages(Record, frozen=True):
    """One station's, since its first was reported."""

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
        """No repair counts for more, so that one machine laid up for a month is not the rule."""
        usual = max(station.mttr or 0, self.repair_minutes / max(self.repairs, 1))
        return _OUTLIER * usual or math.inf

    def until(self, time: Moment, machines: int) -> "Outages":
        kept = math.exp(min(self.at - time, 0) / _FAILURE_MEMORY)
        return Outages(
            max(time, self.at),
            self.up_minutes * kept + machines * _FAILURE_MEMORY * (1 - kept),
            self.repairs * kept,
            self.repair_minutes * kept,
            {duration: count * kept for duration, count in self.like_maintenance.items()},
        )


def with_outage(
    known: Outages | None, station: Station, start: Moment, end: Moment, alone: bool
) -> Outages:
    """Machines that stop together have one cause. All but the last to return are not `alone`."""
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
    """One step's."""

    runs: float = 0.0
    minutes: Minutes = 0.0
    squares: float = 0.0

    def with_run(self, minutes: Minutes) -> "Runs":
        kept = 1 - 1 / _RUN_MEMORY
        return Runs(
            self.runs * kept + 1, self.minutes * kept + minutes, self.squares * kept + minutes**2
        )
