"""Large messages in parts. Parts laid end to end are read as one message.

Protobuf lets no other thread run while it builds, copies or parses a message, and a large one takes
it a good part of a second.
"""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

from google.protobuf.message import DecodeError

_T = TypeVar("_T")
_PART = 2_000
PART_BYTES = 2**19


def in_parts(items: Sequence[_T]) -> Iterator[Sequence[_T]]:
    return (items[start : start + _PART] for start in range(0, len(items), _PART))


def as_field(number: int, message: bytes) -> bytes:
    """Encodes `message` as a field of an outer message. `number` must be below 16."""
    head, length = bytearray([number << 3 | 2]), len(message)
    while length > 0x7F:
        head.append(length & 0x7F | 0x80)
        length >>= 7
    return b"".join((head, bytes([length]), message))


def merge_in_parts(message: Any, data: memoryview) -> None:
    """As `MergeFromString`, but about `PART_BYTES` at a time. Raises `DecodeError`."""
    fields, begun, end = message.DESCRIPTOR.fields_by_number, 0, 0
    while len(data) - begun > PART_BYTES and end < len(data):
        start, (key, content) = end, _varint(data, end)
        if key & 7 not in (0, 2):  # The wire types of varints and of length-prefixed fields.
            break  # No large request of ours has these. Protobuf may make of the rest what it can.
        length, content = _varint(data, content)
        end = content + length * (key & 7 == 2)
        field = fields.get(key >> 3)
        if end - content > PART_BYTES and end <= len(data) and _is_message(field):
            message.MergeFromString(data[begun:start])
            inner, begun = getattr(message, field.name), end
            merge_in_parts(inner.add() if field.is_repeated else inner, data[content:end])
        elif end - begun > PART_BYTES:
            message.MergeFromString(data[begun:end])
            begun = end
    message.MergeFromString(data[begun:])


def _is_message(field: Any) -> bool:
    return bool(field and field.message_type and not field.message_type.GetOptions().map_entry)


def _varint(data: memoryview, at: int) -> tuple[int, int]:
    """Reads the varint at `at`. Returns its value, and the offset after it."""
    value = 0
    for place, byte in enumerate(data[at : at + 10]):
        value |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            return value, at + place + 1
    raise DecodeError("a number is cut short")
