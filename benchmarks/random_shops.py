"""Draws small shops with no chance in them, and with every other feature of a factory."""

from dataclasses import replace
from random import Random

from lotgate.factory import parse_factory
from lotgate.factory.units import DAY, to_datetime
from lotgate.tables.rows import FINISHED, DemandRow, DownRow, WipRow
from lotgate_sim.scenario import A_MONDAY, Scenario

WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
SHIFTS = {
    "days": [{"days": WEEKDAYS, "start": "08:00", "end": "16:00"}],
    "split": [{"start": "06:00", "end": "12:00"}, {"start": "12:30", "end": "18:00"}],
    "nights": [{"days": WEEKDAYS, "start": "22:00", "end": "06:00"}],
}
RULES = ("fifo",) * 6 + ("setup", "spt", "spt+setup") + ("plan",) * 3


def random_step(random, name, stations):
    station = random.choice(stations)
    time = random.choice((0, 5, 12.5, 30, 30, 45, 60, 60, 90, 120, 240, 600))
    step = {"step": name, "station": station["name"], "time": time}
    if station["name"].startswith("oven"):
        most = random.randint(2, 5)
        step["time"] = random.choice((120, 240, 480))
        step["batch"] = {"min": random.choice((1, 1, 2)), "max": most}
        if random.random() < 0.6:
            step["batch"]["groups"] = random.sample(("hot", "warm"), random.randint(1, 2))
        if random.random() < 0.2:
            step["batch"]["product_max"] = 2
    if "min_run" in station and random.random() < 0.8:
        step |= {"setup": random.choice("abc"), "setup_time": random.choice((15, 60, 120))}
    if random.random() < 0.2:
        step["transport"] = random.choice((10, 60, 2 * DAY))
    if step["time"] and random.random() < 0.1:
        step["machine_time"] = step["time"] * random.choice((0.5, 1.5))
    return step


def random_factory(random, start, rules):
    stations = []
    for number in range(random.randint(1, 5)):
        kind = "oven" if random.random() < 0.25 else "m"
        station = {"name": f"{kind}{number}", "machines": random.choice((1, 1, 2, 3))}
        if random.random() < 0.55:
            station["calendar"] = random.choice(list(SHIFTS))
        if random.random() < 0.35:
            station["min_run"] = random.choice((1, 1, 3))
            station["setups"] = [{"from": "a", "to": "b", "time": 5}][: random.randint(0, 1)]
        stations.append(station)
    products = []
    for number in range(random.randint(1, 4)):
        route = [random_step(random, f"s{n}", stations) for n in range(random.randint(1, 5))]
        products.append({"name": f"p{number}", "route": route})
        if number and random.random() < 0.25:
            part = {"product": f"p{random.randrange(number)}", "lots": random.randint(1, 2)}
            products[-1]["components"] = [part]
    holidays = [to_datetime(start + random.randint(0, 12) * DAY).date() for _ in range(2)]
    return parse_factory(
        {
            "name": "certain",
            "timezone": random.choice(("UTC", "UTC", "Europe/Berlin")),
            "planning": {"clock": "events", "dispatch": random.choice(rules)},
            "costs": {"backorder": random.choice((2, 10, 50))},
            "stations": stations,
            "products": products,
            "calendars": [
                {"name": name, "shifts": shifts, "holidays": holidays[: random.randint(0, 2)]}
                for name, shifts in SHIFTS.items()
            ],
        }
    )


def random_shop(seed, rules):
    random = Random(seed)
    start = A_MONDAY + 80 * DAY + random.randrange(7 * 48) * 30  # Near a change of the clocks.
    factory = random_factory(random, start, rules)
    demand, wip, down = [], [], []
    for number in range(random.randint(1, 6)):
        name = random.choice(factory.products).name
        lead = factory.with_components(factory.calendar_times)[name]
        due = start + 30 * round((random.uniform(0.5, 6) * lead + random.uniform(0, 6) * DAY) / 30)
        demand.append(DemandRow(f"o{number}", name, due, random.randint(1, 5)))
    for number in range(random.choice((0, 0, 2, 6))):
        product = random.choice(factory.products)
        step = random.choice(product.route)
        remaining = random.choice((None, None, step.time / 2, step.time, 0))
        place = (FINISHED, None) if random.random() < 0.15 else (step.step, remaining)
        wip.append(WipRow(f"w{number}", product.name, *place))
    for station in factory.stations:
        if random.random() < 0.25:
            begins = start + random.choice((0, random.randrange(200) * 30))
            until = begins + random.choice((60, 480, 2 * DAY))
            machines = random.randint(1, station.machines)
            down.append(DownRow(station=station.name, machines=machines, start=begins, until=until))
    tables = {"wip": tuple(wip), "down": tuple(down), "dispatch": factory.planning.dispatch}
    return Scenario(factory, tuple(demand), DAY, start=start, **tables)


def random_job_shop(seed, rules):
    """Also with pieces, alternatives, steps with no station, and lots and material by order."""
    shop, random = random_shop(seed, rules), Random(f"job shop {seed}")
    keys = shop.factory.model_dump(exclude_unset=True, mode="json")
    in_pieces = random.random() < 0.7
    for product in keys["products"]:
        for step in product["route"]:
            _vary(random, step, [each["name"] for each in keys["stations"]], in_pieces)
        if in_pieces and random.random() < 0.4:
            product["lot_size"] = random.choice((5, 20))
    factory = parse_factory(keys | {"unit": "pieces" if in_pieces else "lots"})
    demand, wip = [], []
    for row in shop.demand:
        row = row._replace(lots=random.randint(1, 40) if in_pieces else row.lots)
        if random.random() < 0.2:
            row = row._replace(shipped=random.randrange(row.lots))
        if random.random() < 0.2:
            material = random.randrange(1, 150) * 30
            row = row._replace(not_before=shop.start + material, due=row.due + material)
        demand.append(row)
    left = {row.order: row.lots - row.shipped for row in demand}
    for row in shop.wip:
        row = row._replace(quantity=random.randint(1, 20) if in_pieces else 1)
        orders = [x.order for x in demand if x.product == row.product and left[x.order]]
        if orders and random.random() < 0.6:
            order = random.choice(orders)
            row = row._replace(order=order, quantity=min(row.quantity, left[order]))
            left[order] -= row.quantity
        if row.step != FINISHED and random.random() < 0.5:
            row = row._replace(
                station=random.choice(factory.step(row.product, row.step).stations or [""])
            )
        wip.append(row)
    return replace(shop, factory=factory, demand=tuple(demand), wip=tuple(wip))


def _vary(random, step, stations, in_pieces):
    if in_pieces and random.random() < 0.7:
        step["time_per_piece"] = random.choice((0.5, 2, 6))
    others = [each for each in stations if each != step["station"]]
    if random.random() < 0.15:
        for key in ("station", "batch", "setup", "setup_time", "machine_time"):
            step.pop(key, None)
    elif others and step["time"] and random.random() < 0.35:
        chosen = random.sample(others, random.randint(1, min(len(others), 2)))
        step["alternatives"] = [
            {"station": name, "time": step["time"] * random.choice((0.5, 1, 2))} for name in chosen
        ]
