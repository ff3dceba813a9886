"""Hard times for an imported SMT2020 fab."""

from dataclasses import replace
from random import Random

from lotgate.factory.load import utilisation
from lotgate.factory.units import DAY
from lotgate.tables.rows import DownRow

DOWN_FOR = 21 * DAY


def disrupted(scenario, shift_at, down_at):
    """From `shift_at` half of the products start a fifth less, and the others a fifth more.

    From `down_at` a quarter of the litho machines are away for 21 days, as was announced.
    """
    factory, begins = scenario.factory, scenario.start + down_at
    down = tuple(
        DownRow(station=each.name, machines=machines, start=begins, until=begins + DOWN_FOR)
        for each in factory.stations
        # The scanners and their tracks, not their metrology.
        if each.name.startswith(("Litho_BE", "Litho_FE", "LithoTrack"))
        if (machines := round(each.machines / 4))
    )
    return replace(scenario, demand=tuple(_shifted(factory, scenario.demand, shift_at)), down=down)


def _shifted(factory, rows, shift_at):
    for row in rows:
        if row.every is None or row.priority:
            yield row
            continue
        gap = (shift_at // row.every) * row.every
        yield row._replace(until=row.due + gap - row.every / 2)
        factor = 0.8 if factory.product_index[row.product] < len(factory.products) / 2 else 1.2
        later = {"due": row.due + gap, "start": row.start + gap, "every": row.every / factor}
        yield row._replace(order=f"{row.order}-new", **later)


def with_stops(scenario):
    """Five of the twenty busiest stations stop whole and unannounced, for one to two days each.

    The first stops on day 40, and another every 12 days.
    """
    factory, random = scenario.factory, Random(0)
    rates = dict.fromkeys(factory.product_index, 0.0)
    for row in scenario.demand:
        rates[row.product] += row.lots / row.every if row.every else 0.0
    loads, stops = utilisation(factory, rates), []
    for turn, name in enumerate(random.sample(sorted(loads, key=loads.get)[-20:], 5)):
        begins = scenario.start + (40 + 12 * turn) * DAY
        until, machines = begins + round(random.uniform(1, 2) * DAY), factory.station(name).machines
        stops.append(DownRow(station=name, machines=machines, start=begins, until=until))
    return replace(scenario, stops=tuple(stops))
