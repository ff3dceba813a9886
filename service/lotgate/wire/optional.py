"""Times that may be absent, for message constructors, which leave a field given None unset."""

from google.protobuf.duration_pb2 import Duration
from google.protobuf.timestamp_pb2 import Timestamp

from lotgate.factory.units import Minutes, Moment
from lotgate.wire.times import duration, timestamp


def optional_timestamp(moment: Moment | None) -> Timestamp | None:
    return None if moment is None else timestamp(moment)


def optional_duration(minutes: Minutes | None) -> Duration | None:
    return None if minutes is None else duration(minutes)
