"""The base class and the field types that the parts of a definition share."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from lotgate.factory.errors import unknown
from lotgate.factory.units import LONGEST, parse_duration

MAX_NAME_LENGTH = 128
MAX_QUANTITY = 1_000_000
"""Lots or pieces in one order, shipment or stock, and pieces in one lot."""


def check_name(name: str) -> str:
    """Refuses a blank, long or unprintable name. Any other goes, so that an MES's own names fit."""
    if not name.strip():
        raise ValueError("must not be empty")
    if len(name) > MAX_NAME_LENGTH:
        raise ValueError(f"must have at most {MAX_NAME_LENGTH} characters")
    if not name.isprintable():
        raise ValueError("must not hold control characters")
    return name


def _number(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _minutes(value: object) -> object:
    return parse_duration(value) if isinstance(value, str) else _number(value)


Name = Annotated[str, AfterValidator(check_name)]
Number = Annotated[float, BeforeValidator(_number)]
Count = Annotated[int, BeforeValidator(_number), Field(ge=1, le=10_000)]
Quantity = Annotated[int, BeforeValidator(_number), Field(ge=1, le=MAX_QUANTITY)]
Share = Annotated[Number, Field(gt=0, le=1)]
Duration = Annotated[float, BeforeValidator(_minutes), Field(ge=0, le=LONGEST)]
PositiveDuration = Annotated[float, BeforeValidator(_minutes), Field(ge=0.001, le=LONGEST)]


class StrictModel(BaseModel):
    """Immutable, checked when constructed, and strict about its keys."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        serialize_by_alias=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, dict):
            known = {field.alias or name for name, field in cls.model_fields.items()}
            if extra := [str(key) for key in data if key not in known]:
                raise ValueError("; ".join(unknown("key", key, known) for key in extra[:10]))
        return data
