"""Changes to a state or a factory that take one cause of lateness away."""

from collections.abc import Iterator, Mapping
from typing import Any

from lotgate.factory.calendar import Calendar
from lotgate.factory.definition import Factory
from lotgate.factory.more_time import MoreTime
from lotgate.planning.analysis.trials import Edit
from lotgate.state.interruptions import PastMaintenance, PastOutage
from lotgate.state.state import State

MOST_MACHINES = 10_000


def without_downtime(state: State, station: str) -> State:
    """The state with the station's machines back now, and none due away. The past stays."""
    outages = state.down.get(station, {}).items()
    planned = {name: m for name, m in state.maintenance.items() if m.scheduled.station == station}
    begun = [each.scheduled for each in planned.values() if each.scheduled.start < state.now]
    return state.replace(
        down={name: each for name, each in state.down.items() if name != station},
        maintenance={name: m for name, m in state.maintenance.items() if name not in planned},
        past_outages=state.past_outages
        + tuple(PastOutage(each.since, state.now, station, name) for name, each in outages),
        past_maintenance=state.past_maintenance
        + tuple(PastMaintenance(each.start, state.now, station, each.machines) for each in begun),
    )


def with_machines(extra: Mapping[str, int]) -> Edit:
    def edit(keys: dict[str, Any]) -> None:
        for station in keys["stations"]:
            machines = station.get("machines", 1) + extra.get(station["name"], 0)
            station["machines"] = min(machines, MOST_MACHINES)

    return edit


def with_more_time(factory: Factory, more: MoreTime) -> Edit:
    """Adds working time in a new calendar for the station, so that the others keep theirs."""

    def edit(keys: dict[str, Any]) -> None:
        station = keys["stations"][factory.station_index[more.station]]
        old = next(each for each in keys["calendars"] if each["name"] == station["calendar"])
        new = more.added_to(Calendar.model_validate(old)).model_dump(mode="json")
        station["calendar"] = new["name"] = f"what-if {len(keys['calendars'])}"
        keys["calendars"].append(new)

    return edit


def without_setups(station: str) -> Edit:
    def edit(keys: dict[str, Any]) -> None:
        for step in _steps_at(keys, station):
            usual = step.get("setup_time", 0)  # Alternatives would take over the step's new one.
            for each in (step, *step.get("alternatives", ())):
                if each["station"] == station:
                    each["setup_time"] = 0
                elif each.get("setup_time") is None:
                    each["setup_time"] = usual
        for each in keys["stations"]:
            if each["name"] == station:
                each["setups"] = []

    return edit


def with_batches(station: str, **batch: object) -> Edit:
    def edit(keys: dict[str, Any]) -> None:
        for step in _steps_at(keys, station):
            if step.get("batch"):
                step["batch"] |= batch

    return edit


def around_the_clock(calendar: str) -> Edit:
    def edit(keys: dict[str, Any]) -> None:
        for station in keys["stations"]:
            if station.get("calendar") == calendar:
                del station["calendar"]

    return edit


def _steps_at(keys: dict[str, Any], station: str) -> Iterator[dict[str, Any]]:
    for step in (step for product in keys["products"] for step in product["route"]):
        if any(each.get("station") == station for each in (step, *step.get("alternatives", ()))):
            yield step
