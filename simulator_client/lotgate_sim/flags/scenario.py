"""The flags of `run` and `compare` that say what is simulated."""

from dataclasses import dataclass, replace
from datetime import datetime, time
from pathlib import Path
from typing import Annotated, Any

import typer

from lotgate import console
from lotgate.factory.definition import Factory
from lotgate.factory.dispatch import Dispatch
from lotgate.factory.errors import InputError
from lotgate.factory.files import load_factory
from lotgate.factory.units import (
    DAY,
    LONGEST,
    TICK,
    Minutes,
    Moment,
    parse_duration,
    to_datetime,
    to_moment,
)
from lotgate.flags.reading import ReadingFlags
from lotgate.tables import parse_time, read_demand, read_down, read_wip
from lotgate.tables.unread_sheets import warn_of_unread_sheets
from lotgate.tables.wip import tied_to_lines
from lotgate_sim.policies.sizing import Sizing
from lotgate_sim.scenario import A_MONDAY, Reality, Scenario

_DEFAULT_STEPS, _DEFAULT_HORIZONS = 35_000, (4, 40)


def _option(help: str, metavar: str | None = None, panel: str = "What is simulated") -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel=panel)


def _untold(help: str, metavar: str | None = None) -> Any:
    return _option(help, metavar, "What policies are not told")


@dataclass(frozen=True)
class ScenarioFlags(ReadingFlags):
    factory: Annotated[Path, typer.Argument(metavar="FACTORY", help="The factory file.")]
    demand: Annotated[Path, _option("Orders: product, due, lots, every.", "FILE")]
    wip: Annotated[Path | None, _option("The lots at the start.", "FILE")] = None
    down: Annotated[Path | None, _option("Announced downtime.", "FILE")] = None
    minutes: Annotated[
        str | None, _option("The length, warm-up included: 500000, or '180 d'.", "DURATION")
    ] = None
    warmup: Annotated[str | None, _option("The first part, not measured.", "DURATION")] = None
    start: Annotated[str | None, _option("When it begins, for tables with dates.", "TIME")] = None
    dispatch: Annotated[
        Dispatch | None, _option("Which waiting lot a machine takes. Default: the factory's rule.")
    ] = None
    announce_repairs: Annotated[
        bool,
        typer.Option(
            "--announce-repairs",
            help="Tell the end of each repair when the machine fails.",
            rich_help_panel="What policies are not told",
        ),
    ] = False
    failure_factor: Annotated[
        float, _untold("Machines fail this many times as often as declared.", "FACTOR")
    ] = 1.0
    order_changes: Annotated[
        float, _untold("The share of orders whose size changes late.", "SHARE")
    ] = 0.0
    notice: Annotated[
        str | None, _untold("How long before they are due. Default: the raw lead time.", "DURATION")
    ] = None
    snapshot_every: Annotated[
        str | None, _untold("Show the floor only at this interval.", "DURATION")
    ] = None
    stops: Annotated[
        Path | None, _untold("Downtime that comes unannounced, in the form of --down.", "FILE")
    ] = None

    def scenario(self) -> Scenario:
        given: Path | Factory = self.factory  # Python code may give the factory itself.
        factory = given if isinstance(given, Factory) else load_factory(given, self.encoding)
        reality = Reality(
            announce_repairs=self.announce_repairs,
            failure_factor=self.failure_factor,
            order_changes=self.order_changes,
            notice=_duration("--notice", self.notice),
            snapshot_every=_duration("--snapshot-every", self.snapshot_every),
        )
        start, tables = self._start_and_tables(factory)
        warn_of_unread_sheets(self.demand, self.wip, self.down or self.stops)
        dispatch = self.dispatch or factory.planning.dispatch
        scenario = Scenario(
            factory, minutes=LONGEST, start=start, dispatch=dispatch, reality=reality, **tables
        )
        minutes, warmup = _duration("--minutes", self.minutes), _duration("--warmup", self.warmup)
        if minutes is not None:
            return replace(scenario, minutes=minutes, warmup=warmup or 0.0)
        minutes, usual_warmup = _default_length(scenario)
        if warmup is None:
            return replace(scenario, minutes=minutes, warmup=usual_warmup)
        return replace(scenario, minutes=min(minutes + max(0.0, warmup), LONGEST), warmup=warmup)

    def _start_and_tables(self, factory: Factory) -> tuple[Moment, dict[str, Any]]:
        """The start, and the tables. It defaults to a fixed Monday, or today if they hold dates."""
        today = _midnight(datetime.now(factory.zone), factory)
        if self.start:
            start = parse_time(self.start, factory.zone, today, "--start", self.date_order)
            return start, self._tables(factory, start)
        monday = _midnight(to_datetime(A_MONDAY), factory)
        tables = self._tables(factory, today)
        fixed = self._tables(factory, monday)
        if _days_after(today, tables) == _days_after(monday, fixed):  # No time in them is a date.
            return monday, fixed
        day = to_datetime(today).astimezone(factory.zone).date()
        console.note(f"The tables hold dates, so the run starts today, {day}. --start sets that.")
        return today, tables

    def _tables(self, factory: Factory, start: Moment) -> dict[str, Any]:
        rows = self.read(
            factory, start, demand=read_demand, wip=read_wip, down=read_down, stops=read_down
        )
        if "wip" in rows:
            orders = [(row.order, row.product) for row in rows.get("demand", ())]
            rows["wip"] = tied_to_lines(rows["wip"], orders, factory)
        return {"demand": ()} | {name: tuple(each) for name, each in rows.items()}


def _midnight(day: datetime, factory: Factory) -> Moment:
    return to_moment(datetime.combine(day.date(), time(), factory.zone))


def _days_after(start: Moment, tables: dict[str, Any]) -> list[int]:
    """Every time in the tables, in days after the start."""
    times = [t for row in tables["demand"] for t in (row.due, row.until, row.start, row.not_before)]
    downtime = *tables.get("down", ()), *tables.get("stops", ())
    times += [t for row in downtime for t in (row.start, row.until)]
    return [round((each - start) / DAY + TICK) for each in times if each is not None]


def _duration(flag: str, text: str | None) -> Minutes | None:
    try:
        return None if text is None else parse_duration(text)
    except ValueError as error:
        raise InputError.at(flag, str(error)) from None


def _default_length(scenario: Scenario) -> tuple[Minutes, Minutes]:
    """The default length and warm-up: until the last order is done, or else for some horizons."""
    factory = scenario.factory
    ends = [scenario.elapsed(row.until or row.due) for row in scenario.demand]
    last = max([0.0, *ends]) + 3 * max(factory.raw_lead_times.values()) + factory.period
    if all(row.every is None or row.until is not None for row in scenario.demand):
        return min(last, LONGEST), 0.0
    fewest, most = _DEFAULT_HORIZONS
    steps_per_horizon = Sizing(scenario).steps_per_minute * factory.horizon
    horizons = min(max(round(_DEFAULT_STEPS / (steps_per_horizon or 1)), fewest), most)
    minutes = min(max(horizons * factory.horizon, last), LONGEST)
    return minutes, minutes / 10
