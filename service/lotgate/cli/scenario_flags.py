"""The flags of `lotgate whatif`, read into the parts of a scenario."""

from collections import Counter
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from lotgate.factory.definition import Factory
from lotgate.factory.errors import InputError, unknown
from lotgate.factory.fields import MAX_QUANTITY
from lotgate.factory.units import Moment
from lotgate.tables import parse_time
from lotgate.tables.events import new_event
from lotgate.v1 import events_pb2
from lotgate.wire.times import timestamp


def _flag(form: str, help: str) -> Any:
    return typer.Option(metavar=form, help=help, rich_help_panel="What to try")


@dataclass(frozen=True)
class Scenario:
    machine_down: Annotated[
        list[str] | None,
        _flag("STATION=LENGTH[@FROM]", "One machine stops, as in mill=8h. Repeat it for more."),
    ] = None
    rush: Annotated[
        list[str] | None, _flag("PRODUCT=LOTS@DUE", "A hot order arrives, as in housing=5@2d.")
    ] = None
    add_machine: Annotated[list[str] | None, _flag("STATION", "It gets one more machine.")] = None
    remove_machine: Annotated[list[str] | None, _flag("STATION", "It has one fewer.")] = None
    promise: Annotated[
        str | None, _flag("PRODUCT=LOTS", "Find the earliest date that makes no other order late.")
    ] = None

    @property
    def changes_anything(self) -> bool:
        return bool(self.machine_down or self.rush or self.add_machine or self.remove_machine)

    def events(self, factory: Factory, now: Moment) -> list[events_pb2.Event]:
        stops = [_stop(text, n, factory, now) for n, text in enumerate(self.machine_down or (), 1)]
        orders = [_rush(text, n, factory, now) for n, text in enumerate(self.rush or (), 1)]
        events = [new_event(now, maintenance_scheduled=each) for each in stops]
        if orders:
            events.append(new_event(now, demand_update=events_pb2.DemandUpdate(orders=orders)))
        return events

    def extra_machines(self, factory: Factory) -> dict[str, int]:
        extra = Counter(_station("--add-machine", s, factory) for s in self.add_machine or ())
        extra.subtract(_station("--remove-machine", s, factory) for s in self.remove_machine or ())
        return dict(extra)

    def promised(self, factory: Factory) -> tuple[str, int] | None:
        if self.promise is None:
            return None
        product, lots = _split("--promise", self.promise, "=", "PRODUCT=LOTS")
        return _product("--promise", product, factory), _lots("--promise", lots)


def _stop(text: str, number: int, factory: Factory, now: Moment) -> events_pb2.MaintenanceScheduled:
    flag = "--machine-down"
    station, times = _split(flag, text, "=", "STATION=LENGTH or STATION=LENGTH@FROM")
    length, _, since = times.partition("@")
    start = parse_time(since or "now", factory.zone, now, flag)
    end = parse_time(length, factory.zone, start, flag)
    if end <= max(start, now):
        raise InputError.at(flag, f"{text!r} is over before it has any effect")
    return events_pb2.MaintenanceScheduled(
        id=f"what-if stop {number}",
        station=_station(flag, station, factory),
        machines=1,
        start=timestamp(start),
        end=timestamp(end),
    )


def _rush(text: str, number: int, factory: Factory, now: Moment) -> events_pb2.Order:
    flag, form = "--rush", "PRODUCT=LOTS@DUE"
    order, due = _split(flag, text, "@", form)
    product, lots = _split(flag, order, "=", form)
    return events_pb2.Order(
        id=f"what-if rush {number}",
        product=_product(flag, product, factory),
        lots=_lots(flag, lots),
        due=timestamp(parse_time(due, factory.zone, now, flag)),
        priority=1,
    )


def _split(flag: str, text: str, mark: str, form: str) -> tuple[str, str]:
    before, _, after = text.rpartition(mark)
    if not (before and after):
        raise InputError.at(flag, f"write {form}, not {text!r}")
    return before.strip(), after.strip()


def _station(flag: str, name: str, factory: Factory) -> str:
    if name not in factory.station_index:
        raise InputError.at(flag, unknown("station", name, factory.station_index))
    return name


def _product(flag: str, name: str, factory: Factory) -> str:
    if name not in factory.product_index:
        raise InputError.at(flag, unknown("product", name, factory.product_index))
    return name


def _lots(flag: str, text: str) -> int:
    if not (text.isdecimal() and len(text) < 10 and 1 <= int(text) <= MAX_QUANTITY):
        raise InputError.at(flag, f"{text!r} is not a number of lots from 1 to {MAX_QUANTITY:,}")
    return int(text)
