import copy
import math
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from lotgate.factory import InputError, parse_factory
from lotgate.factory.calendar import Calendar
from lotgate.factory.examples import path
from lotgate.factory.files import load_factory
from lotgate.factory.load import passes, releases_for, utilisation
from lotgate.factory.units import DAY, format_duration, parse_duration, to_moment
from tests.planning.support import factory, step

GOOD = {
    "name": "shop",
    "planning": {"period": 10, "horizon": 100},
    "stations": [{"name": "mill", "machines": 2}],
    "products": [{"name": "p", "route": [step("a", "mill", 30), step("b", "mill", "0.5 h")]}],
}


@pytest.mark.parametrize(
    ("where", "value", "message"),
    [
        (("stations", 0, "machines"), 0, "stations[0].machines: must be greater"),
        (("stations", 0, "machines"), True, "stations[0].machines: must be a number"),
        (("stations", 0, "machines"), 10**9, "stations[0].machines: must be less"),
        (("stations", 0, "machnes"), 1, "unknown key 'machnes'; did you mean 'machines'?"),
        (("stations", 0, "mtbf"), 100, "stations[0]: mtbf needs mttr"),
        (("stations", 0, "calendar"), "days", "stations[0].calendar: unknown calendar"),
        (("products", 0, "route"), [], "products[0].route: must not be empty"),
        (("products", 0, "route", 0, "time"), -1, "products[0].route[0].time: must be greater"),
        (("products", 0, "route", 0, "time"), math.nan, "products[0].route[0].time: must be"),
        (("products", 0, "route", 0, "time"), "3 fortnights", "is not a duration"),
        (("products", 0, "route", 0, "station"), "mil", "route[0].station: unknown station 'mil';"),
        (("products", 0, "route", 1, "step"), "a", "route[1].step: 'a' is used twice"),
        (("products", 0, "route", 0, "rework"), {"to": "b", "share": 0.1}, "route[0].rework.to"),
        (("products", 0, "components"), [{"product": "p"}], "components form a circle"),
        (("planning", "horizon"), 50, "planning.horizon: 50 min is shorter than the route of 'p'"),
        (("planning", "period"), 0.001, "planning.horizon: 100 min is more than 5,000 periods"),
        (("timezone",), "../etc", "timezone: unknown time zone"),
    ],
)
def test_a_bad_definition_is_refused_by_field(where, value, message):
    data = part = copy.deepcopy(GOOD)
    for key in where[:-1]:
        part = part[key]
    part[where[-1]] = value
    with pytest.raises(InputError) as refusal:
        parse_factory(data)
    assert message in str(refusal.value)
    assert len(refusal.value.problems) == 1


def test_period_and_horizon_follow_from_the_routes():
    definition = parse_factory(GOOD | {"planning": {}})
    assert (definition.period, definition.horizon) == (10, 600)


@pytest.mark.parametrize(
    ("text", "minutes"), [("45", 45), ("90 s", 1.5), ("2h", 120), ("3 d", 4320), ("1 h 30 min", 90)]
)
def test_durations_read_and_print(text, minutes):
    assert parse_duration(text) == minutes == parse_duration(format_duration(minutes))


@pytest.mark.parametrize(
    ("day", "hours"), [("2027-03-28", 23), ("2027-10-31", 25), ("2027-06-06", 24)]
)
def test_a_shift_to_24_00_has_the_true_length_of_its_day(day, hours):
    zone = ZoneInfo("Europe/Berlin")
    midnight = to_moment(datetime.fromisoformat(day).replace(tzinfo=zone))
    sundays = Calendar(name="c", shifts=[{"days": ["sun"], "start": "00:00", "end": "24:00"}])
    assert sundays.working(midnight - DAY, midnight + 2 * DAY, zone) == [
        (midnight, midnight + hours * 60)
    ]


def test_the_papers_factory_has_the_utilisation_of_table_3():
    load = utilisation(load_factory(path("paper.toml")), {"i1": 1 / 48, "i2": 1 / 96})
    assert load["w0"] == pytest.approx(0.9375)


def test_load_counts_sampling_rework_yield_and_components():
    rework = {"rework": {"to": "a", "share": 0.2}, "sampling": 0.5}
    definition = factory(
        {
            "p": [step("a", "m", 10), step("b", "m", 10, **rework)],
            "c": [step("a", "m", 1, **{"yield": 0.8})],
        },
        components={"p": [{"product": "c", "lots": 2}]},
    )
    assert passes(definition.product("p")) == pytest.approx([1.1, 0.55])
    assert releases_for(definition, {"p": 4, "c": 2}) == pytest.approx({"p": 4, "c": 10 / 0.8})
