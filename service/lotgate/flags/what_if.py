"""The flags of `lotgate whatif`, read into the parts of a scenario."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Annotated, Any

import typer
from google.protobuf.duration_pb2 import Duration

from lotgate.factory.calendar import WEEKDAYS
from lotgate.factory.definition import Factory
from lotgate.factory.errors import InputError, unknown
from lotgate.factory.fields import MAX_QUANTITY
from lotgate.factory.units import DAY, Moment, parse_duration
from lotgate.tables import parse_time
from lotgate.tables.events import new_event
from lotgate.v1 import events_pb2, factory_pb2, service_pb2
from lotgate.wire.times import duration, timestamp


def _flag(form: str, help: str) -> Any:
    return typer.Option(metavar=form, help=help, rich_help_panel="What to try")


PromiseFlag = Annotated[
    str | None, _flag("PRODUCT=QUANTITY", "Find the earliest date that makes no other order late.")
]


@dataclass(frozen=True)
class WhatIfFlags:
    machine_down: Annotated[
        list[str] | None,
        _flag("STATION=LENGTH[@FROM]", "One machine stops, as in mill=8h. Repeat it for more."),
    ] = None
    rush: Annotated[
        list[str] | None, _flag("PRODUCT=QUANTITY@DUE", "A hot order arrives, as in housing=5@2d.")
    ] = None
    add_machine: Annotated[list[str] | None, _flag("STATION", "It gets one more machine.")] = None
    remove_machine: Annotated[list[str] | None, _flag("STATION", "It has one fewer.")] = None
    overtime: Annotated[
        list[str] | None,
        _flag("STATION=LENGTH", "It works so much longer each day, as in mill=2h."),
    ] = None
    extra_shift: Annotated[
        list[str] | None,
        _flag(
            "STATION[=WHEN]", "8 h more each day, or as in mill=sat, or mill=sat,sun@06:00-12:00."
        ),
    ] = None
    promise: PromiseFlag = None

    def check(self) -> None:
        if not any(vars(self).values()):
            *flags, last = (f"--{name.replace('_', '-')}" for name in vars(self))
            raise InputError.at("", f"say what to try, with {', '.join(flags)} or {last}")

    def request(self, factory: Factory, now: Moment) -> service_pb2.EvaluateScenarioRequest:
        stops = [_stop(text, n, factory, now) for n, text in enumerate(self.machine_down or (), 1)]
        orders = [_rush(text, n, factory, now) for n, text in enumerate(self.rush or (), 1)]
        events = [new_event(now, maintenance_scheduled=each) for each in stops]
        if orders:
            events.append(new_event(now, demand_update=events_pb2.DemandUpdate(orders=orders)))
        extra = Counter(_station("--add-machine", s, factory) for s in self.add_machine or ())
        extra.subtract(_station("--remove-machine", s, factory) for s in self.remove_machine or ())
        overtime = dict(_overtime(text, factory) for text in self.overtime or ())
        if len(overtime) < len(self.overtime or ()):
            raise InputError.at("--overtime", "names a station twice")
        return service_pb2.EvaluateScenarioRequest(
            events=events,
            extra_machines=extra,
            promise=promised(self.promise, factory),
            overtime=overtime,
            extra_shifts=[_extra_shift(text, factory) for text in self.extra_shift or ()],
        )


def promised(text: str | None, factory: Factory) -> service_pb2.PromiseQuery | None:
    if text is None:
        return None
    product, lots = _split("--promise", text, "=", "PRODUCT=QUANTITY")
    return service_pb2.PromiseQuery(
        product=_product("--promise", product, factory), lots=_lots("--promise", lots)
    )


def _overtime(text: str, factory: Factory) -> tuple[str, Duration]:
    station, length = _split("--overtime", text, "=", "STATION=LENGTH")
    try:
        minutes = parse_duration(length)
    except ValueError as error:
        raise InputError.at("--overtime", str(error)) from None
    if not 1 <= minutes <= DAY:
        raise InputError.at("--overtime", "must be from a minute to 24 h")
    return _station("--overtime", station, factory), duration(minutes)


def _extra_shift(text: str, factory: Factory) -> service_pb2.ExtraShift:
    """Reads one `--extra-shift`. Days or hours left out are those of the station's first shift."""
    flag = "--extra-shift"
    if text in factory.station_index or "=" not in text:
        return service_pb2.ExtraShift(station=_station(flag, text, factory))
    name, times = _split(flag, text, "=", "STATION or STATION=WHEN")
    calendar = factory.calendar_of(factory.station(_station(flag, name, factory)))
    if not calendar:
        raise InputError.at(flag, f"{name!r} works around the clock already")
    match = re.fullmatch(r"([a-z,]*)[@ ]?(?:(\d\d?:\d\d)-(\d\d?:\d\d))?", times.casefold())
    days = [day[:3] for day in match[1].split(",") if day] if match else []
    if not match or not set(days) <= set(WEEKDAYS):
        raise InputError.at(flag, f"write sat, 14:30-22:00 or sat,sun@06:00-12:00, not {times!r}")
    usual = calendar.shifts[0]
    shift = factory_pb2.Shift(
        days=days or usual.days, start=match[2] or usual.start, end=match[3] or usual.end
    )
    return service_pb2.ExtraShift(station=name, shift=shift)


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
    flag, form = "--rush", "PRODUCT=QUANTITY@DUE"
    order, due = _split(flag, text, "@", form)
    product, lots = _split(flag, order, "=", form)
    return events_pb2.Order(
        id=f"what-if rush {number}",
        product=_product(flag, product, factory),
        lots=_lots(flag, lots),
        due=timestamp(parse_time(due, factory.zone, now, flag, bare_time=factory.due_minute)),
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
        raise InputError.at(flag, f"{text!r} is not a whole number from 1 to {MAX_QUANTITY:,}")
    return int(text)
