"""Draws make-to-order shops: shifts, setups, an oven, outside work, failures and random times."""

import math
from copy import deepcopy
from random import Random

from lotgate.factory import parse_factory
from lotgate.factory.load import utilisation
from lotgate.factory.units import DAY, HOUR
from lotgate.tables.rows import DemandRow
from lotgate_sim.scenario import A_MONDAY

WEEK = 7 * DAY
WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
CALENDARS = [
    {"name": "one", "shifts": [{"days": WEEKDAYS, "start": "07:00", "end": "15:30"}]},
    {"name": "two", "shifts": [{"days": WEEKDAYS, "start": "06:00", "end": "22:00"}]},
]
TRADES = ("turn", "mill", "bore", "hone", "weld", "bend", "polish", "broach")
FIRST_DUE = 4 * WEEK


def shop(seed, minutes):
    """A factory, and its orders until `minutes`. Its busiest station is 75% to 85% loaded."""
    random = Random(f"shop {seed}")
    trades = random.sample(TRADES, random.randint(4, 7))
    setups = {name: random.choice((45, 90, 120)) for name in random.sample(trades, 2)}
    cv = random.choice((0.15, 0.25, 0.4))
    products = [
        {"name": f"part-{number}", "route": _route(random, number, trades, setups, cv)}
        for number in range(random.randint(10, 26))
    ]
    stations = [_station(random, name) for name in ("cut", *trades, "check")]
    stations += [{"name": "oven"}, {"name": "outside", "machines": 100}]
    keys = {
        "name": f"shop-{seed}",
        "costs": {"holding": 1, "backorder": random.choice((5, 10, 20, 50))},
        "calendars": CALENDARS,
        "stations": stations,
        "products": products,
    }
    popularity = {each["name"]: random.paretovariate(2) for each in products}
    rate = random.uniform(25, 45) / WEEK / sum(popularity.values())
    rates, load = {name: rate * x for name, x in popularity.items()}, random.uniform(0.75, 0.85)
    loads = _loads(keys, rates)
    for station in stations[:-2]:
        station["machines"] = math.ceil(loads[station["name"]] / load)
    stations[-2]["machines"] = math.ceil(2 * loads["oven"] / load)  # Its batches run half full.
    scale = load / max(_loads(keys, rates).values())
    return parse_factory(keys), _orders(random, popularity, scale * sum(rates.values()), minutes)


def _loads(keys, rates):
    """By station, with a setup for every order of two lots."""
    keys = deepcopy(keys)
    for product in keys["products"]:
        for step in product["route"]:
            step["time"] += step.get("setup_time", 0) / 2
    return utilisation(parse_factory(keys), rates)


def _station(random, name):
    repair = random.choice((2, 4, 8)) * HOUR
    failures = {"mtbf": round(repair * random.uniform(12, 30)), "mttr": repair}
    return {"name": name, "calendar": random.choice(("one", "two", "two")), **failures}


def _route(random, number, trades, setups, cv):
    def worked(name, longest):
        step = {
            "step": name,
            "station": name,
            "time": 5 * random.randint(4, longest // 5),
            "cv": cv,
        }
        return step | ({"setup": f"{number}", "setup_time": setups[name]} if name in setups else {})

    steps = [worked(name, 260) for name in random.sample(trades, random.randint(2, 4))]
    if random.random() < 0.4:
        batch = {"max": 4, "groups": [f"recipe-{random.randrange(3)}"]}
        baked = {"step": "harden", "station": "oven", "time": 9 * HOUR, "batch": batch}
        steps.insert(random.randint(1, len(steps)), baked)
    if random.random() < 0.25:
        steps.append({"step": "coat", "station": "outside", "time": random.randint(2, 4) * DAY})
    return [worked("cut", 90), *steps, worked("check", 150)]


def _orders(random, popularity, lots_a_minute, minutes):
    """Of one to three lots, each due at 15:00 on a weekday."""
    orders, weekday = [], 0.0
    while True:
        weekday += random.expovariate(lots_a_minute * WEEK / 5 / 2)
        week, day = divmod(int(weekday), 5)
        if (due := FIRST_DUE + week * WEEK + day * DAY + 15 * HOUR) > minutes:
            return tuple(orders)
        (product,) = random.choices(list(popularity), list(popularity.values()))
        orders.append(DemandRow(f"o{len(orders)}", product, A_MONDAY + due, random.randint(1, 3)))
