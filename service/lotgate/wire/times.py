"""Timestamps and Durations to and from minutes. Moments are sent to the millisecond."""

from google.protobuf.duration_pb2 import Duration
from google.protobuf.timestamp_pb2 import Timestamp

from lotgate.factory.units import Minutes, Moment


def minutes_of(message: Duration | Timestamp) -> float:
    """A Duration as `Minutes`, or a Timestamp as a `Moment`."""
    return (message.seconds + message.nanos / 1e9) / 60


def timestamp(moment: Moment) -> Timestamp:
    set_timestamp(message := Timestamp(), moment)
    return message


def duration(minutes: Minutes) -> Duration:
    set_duration(message := Duration(), minutes)
    return message


def optional_timestamp(moment: Moment | None) -> Timestamp | None:
    """For a message's constructor, which leaves a field unset if it is given None."""
    return None if moment is None else timestamp(moment)


def optional_duration(minutes: Minutes | None) -> Duration | None:
    return None if minutes is None else duration(minutes)


def set_timestamp(message: Timestamp, moment: Moment) -> None:
    milliseconds = round(moment * 60_000)
    message.seconds, message.nanos = milliseconds // 1000, milliseconds % 1000 * 1_000_000


def set_duration(message: Duration, minutes: Minutes) -> None:
    seconds, nanos = divmod(round(abs(minutes) * 60e9), 10**9)
    message.seconds, message.nanos = (-seconds, -nanos) if minutes < 0 else (seconds, nanos)
