"""Messages as plain data, for `--json` and the live page."""

from typing import Any

from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from lotgate.wire.times import minutes_of


def document(message: Message) -> dict[str, Any]:
    """A message as a dict with every field under its own name. Unset ones are None.

    Times are RFC 3339, durations are numbers under `<name>_minutes`, and enums are short words.
    """
    data: dict[str, Any] = {}
    for field in message.DESCRIPTOR.fields:
        value, kind = getattr(message, field.name), field.message_type
        key = f"{field.name}_minutes" if kind is Duration.DESCRIPTOR else field.name
        if kind and kind.GetOptions().map_entry:
            data[key] = dict(sorted(value.items()))
        elif field.is_repeated:
            data[key] = [_value(field, each) for each in value]
        else:
            unset = field.has_presence and not message.HasField(field.name)
            data[key] = None if unset else _value(field, value)
    return data


def _value(field: Any, value: Any) -> object:
    if isinstance(value, Timestamp):
        return value.ToJsonString()
    if isinstance(value, Duration):
        return round(minutes_of(value), 4)
    if isinstance(value, Message):
        return document(value)
    if enum := field.enum_type:
        known = enum.values_by_number.get(value, enum.values[0])
        return known.name.removeprefix(enum.values[0].name.removesuffix("UNSPECIFIED")).lower()
    return value
