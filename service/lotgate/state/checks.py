"""Checks of single fields of an event. Each raises `InputError`, naming the field."""

from lotgate.factory.definition import Factory
from lotgate.factory.errors import InputError, unknown
from lotgate.factory.fields import MAX_QUANTITY, check_name
from lotgate.factory.units import LONGEST, Minutes, Moment
from lotgate.state.limits import LATEST


def name(field: str, value: str) -> None:
    try:
        check_name(value)
    except ValueError as error:
        raise InputError.at(field, str(error)) from None


def station(factory: Factory, value: str) -> None:
    if value not in factory.station_index:
        raise InputError.at("station", unknown("station", value, factory.station_index))


def product(factory: Factory, value: str, field: str = "product") -> None:
    if value not in factory.product_index:
        raise InputError.at(field, unknown("product", value, factory.product_index))


def step(factory: Factory, of_product: str, value: str) -> None:
    product(factory, of_product)
    if value not in (steps := factory.step_index[of_product]):
        raise InputError.at("step", unknown(f"step of {of_product!r},", value, steps))


def pieces(factory: Factory, value: int) -> None:
    """Checks a number of pieces, where 0 means that none was given."""
    if value and not factory.counts_pieces:
        raise InputError.at("pieces", 'the factory counts lots; pieces need unit = "pieces"')
    count("pieces", value or 1, 1, MAX_QUANTITY)


def setup(factory: Factory, of_station: str, value: str) -> None:
    listed = (each.from_ for each in factory.station(of_station).setups)
    known = {*filter(None, listed), *factory.setups_at.get(of_station, ())}
    if value not in known:
        raise InputError.at("setup", unknown(f"setup of {of_station!r},", value, sorted(known)))


def moment(field: str, value: Moment | None) -> None:
    if value is not None and not 0 <= value <= LATEST:
        raise InputError.at(field, "must lie between the years 1970 and 2200")


def duration(field: str, value: Minutes | None, least: Minutes = 0) -> None:
    if value is not None and not least <= value <= LONGEST:
        raise InputError.at(field, f"must be between {least:g} min and ten years")


def count(field: str, value: int, least: int, most: int) -> None:
    if not least <= value <= most:
        raise InputError.at(field, f"must be between {least} and {most:,}, not {value:,}")
