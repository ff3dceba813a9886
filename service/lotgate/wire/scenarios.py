"""The parts of a what-if request, apart from its events."""

from pydantic import ValidationError

from lotgate.factory.calendar import Shift
from lotgate.factory.definition import problems_of
from lotgate.factory.errors import InputError, LimitError
from lotgate.factory.more_time import MoreTime
from lotgate.v1 import service_pb2
from lotgate.wire.factory import keys_of
from lotgate.wire.times import minutes_of

_MOST_CHANGES = 50


def promise_of(request: service_pb2.EvaluateScenarioRequest) -> tuple[str, int] | None:
    return (request.promise.product, request.promise.lots) if request.HasField("promise") else None


def more_time_of(request: service_pb2.EvaluateScenarioRequest) -> list[MoreTime]:
    """The extra shifts, then the overtime, which must follow them. Raises `InputError`."""
    if len(request.extra_shifts) + len(request.overtime) > _MOST_CHANGES:
        raise LimitError.at("extra_shifts", f"with overtime, more than {_MOST_CHANGES} changes")
    changes = []
    for index, each in enumerate(request.extra_shifts):
        try:
            shift = Shift.model_validate(keys_of(each.shift)) if each.HasField("shift") else None
        except ValidationError as invalid:
            raise InputError(problems_of(invalid)).within(f"extra_shifts[{index}].shift.") from None
        changes.append(MoreTime(each.station, shift=shift))
    return changes + [
        MoreTime(at, minutes_of(request.overtime[at])) for at in sorted(request.overtime)
    ]
