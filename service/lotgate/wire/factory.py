"""A definition to and from its message. The two have the same keys, so one walk converts both."""

from datetime import date
from typing import Any

from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message
from pydantic import ValidationError

from lotgate.factory import Factory, parse_factory
from lotgate.factory.calendar import Shift
from lotgate.factory.definition import problems_of
from lotgate.factory.errors import InputError, LimitError
from lotgate.factory.more_time import MoreTime
from lotgate.v1 import factory_pb2, service_pb2
from lotgate.wire.times import duration, minutes_of

_MOST_CHANGES = 50


def factory_message(factory: Factory) -> factory_pb2.Factory:
    """Keys that the definition leaves to their defaults stay unset."""
    message = factory_pb2.Factory()
    _fill(message, factory.model_dump(exclude_unset=True, exclude_none=True))
    return message


def factory_of(message: factory_pb2.Factory) -> Factory:
    """Raises `InputError`, naming each field at fault."""
    return parse_factory(_keys(message))


def more_time_of(request: service_pb2.EvaluateScenarioRequest) -> list[MoreTime]:
    """Shifts come first, so that overtime follows them. Raises `InputError`."""
    if len(request.extra_shifts) + len(request.overtime) > _MOST_CHANGES:
        raise LimitError.at("extra_shifts", f"with overtime, more than {_MOST_CHANGES} changes")
    changes = []
    for index, each in enumerate(request.extra_shifts):
        try:
            shift = Shift.model_validate(_keys(each.shift)) if each.HasField("shift") else None
        except ValidationError as invalid:
            raise InputError(problems_of(invalid)).within(f"extra_shifts[{index}].shift.") from None
        changes.append(MoreTime(each.station, shift=shift))
    return changes + [
        MoreTime(at, minutes_of(request.overtime[at])) for at in sorted(request.overtime)
    ]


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


def _keys(message: Message) -> dict[str, Any]:
    return {
        field.name: list(map(_value, value)) if field.is_repeated else _value(value)
        for field, value in message.ListFields()
    }


def _value(value: object) -> object:
    if isinstance(value, Duration):
        # One division of whole numbers, so that a time written as a decimal comes back exactly.
        return (value.seconds * 10**9 + value.nanos) / (60 * 10**9)
    return _keys(value) if isinstance(value, Message) else value
