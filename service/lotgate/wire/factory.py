"""A definition to and from its message. The two have the same keys, so one walk converts both."""

from datetime import date
from typing import Any

from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message

from lotgate.factory import Factory, parse_factory
from lotgate.v1 import factory_pb2
from lotgate.wire.times import duration


def factory_message(factory: Factory) -> factory_pb2.Factory:
    """The definition as a message, in which keys left to their defaults stay unset."""
    message = factory_pb2.Factory()
    _fill(message, factory.model_dump(exclude_unset=True, exclude_none=True))
    return message


def factory_of(message: factory_pb2.Factory) -> Factory:
    """The definition in a message. Raises `InputError`, naming each field at fault."""
    return parse_factory(keys_of(message))


def _fill(message: Message, keys: dict[str, Any]) -> None:
    for key, value in keys.items():
        held = getattr(message, key)
        if isinstance(held, Duration):
            held.CopyFrom(duration(value))
        elif isinstance(value, dict):
            held.SetInParent()
            _fill(held, value)
        elif isinstance(value, tuple):
            for item in value:
                if isinstance(item, dict):
                    _fill(held.add(), item)
                else:
                    held.append(item.isoformat() if isinstance(item, date) else item)
        else:
            setattr(message, key, value)


def keys_of(message: Message) -> dict[str, Any]:
    return {
        field.name: list(map(_value, value)) if field.is_repeated else _value(value)
        for field, value in message.ListFields()
    }


def _value(value: object) -> object:
    if isinstance(value, Duration):
        # One division of whole numbers, so that a time written as a decimal comes back exactly.
        return (value.seconds * 10**9 + value.nanos) / (60 * 10**9)
    return keys_of(value) if isinstance(value, Message) else value
