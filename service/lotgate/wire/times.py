"""Timestamps and Durations to and from minutes. Moments are sent to the millisecond."""

from google.protobuf.duration_pb2 import Duration
from google.protobuf.timestamp_pb2 import Timestamp

from lotgate.factory.units import Minutes, Moment


def minutes_of(message: Duration | Timestamp) -> float:
    """A Duration as `Minutes`, or a Timestamp as a `Moment`."""
    return (message.seconds + message.nanos / 1e9) / 60


def timestamp(moment: Moment) -> Timestamp:
    seconds, milliseconds = divmod(round(moment * 60_000), 1000)
    return Timestamp(seconds=seconds, nanos=milliseconds * 1_000_000)


def duration(minutes: Minutes) -> Duration:
    seconds, nanos = divmod(round(abs(minutes) * 60e9), 10**9)
    sign = -1 if minutes < 0 else 1
    return Duration(seconds=sign * seconds, nanos=sign * nanos)
