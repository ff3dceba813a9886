"""The outages, holds and maintenance that ended since the lots were last seen.

Without them a plan would take lots to have moved on all that time.
"""

from lotgate.factory.units import Moment
from lotgate.state.record import Record


class PastOutage(Record, frozen=True):
    start: Moment
    end: Moment
    station: str
    machine: str


class PastMaintenance(Record, frozen=True):
    start: Moment
    end: Moment
    station: str
    machines: int


class PastHold(Record, frozen=True):
    start: Moment
    end: Moment
    lot: str
