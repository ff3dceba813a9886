"""Replays a whole-lot solution minute by minute. It shares no code with the model.

Times are whole minutes. `starts[product][step]` maps a start time to its lots.
"""

from collections import Counter


def replay(case, starts):
    """Asserts precedence and capacity, and returns the cost."""
    routes, period = case["routes"], case["period"]
    end = case["horizon"] + period
    arriving = {name: [Counter() for _ in range(len(route) + 1)] for name, route in routes.items()}
    leaving = {name: [Counter() for _ in range(len(route) + 1)] for name, route in routes.items()}
    busy = {station: Counter() for station in case["machines"]}
    for station, until in case["down"]:
        busy[station].update(range(until))
    for product, place, remaining in case["lots"]:
        if remaining is None:
            arriving[product][place][0] += 1
        else:
            arriving[product][place + 1][remaining] += 1
            busy[routes[product][place][0]].update(range(remaining))
    taken_at_first = {station: Counter(minutes) for station, minutes in busy.items()}

    for product, route in routes.items():
        for place, (station, minutes) in enumerate(route):
            for time, lots in starts[product][place].items():
                assert time % minutes == 0, "a start off its step's grid"
                leaving[product][place][time] += lots
                arriving[product][place + 1][time + minutes] += lots
                busy[station].update(dict.fromkeys(range(time, time + minutes), lots))
    for station, machines in case["machines"].items():
        for minute, count in busy[station].items():
            assert count <= max(machines, taken_at_first[station][minute]), "over capacity"

    cost = 0
    for product, route in routes.items():
        for place in range(1, len(route)):
            queue = 0
            for minute in range(end):
                queue += arriving[product][place][minute] - leaving[product][place][minute]
                assert queue >= 0, "a lot starts before it has arrived"
                cost += case["holding"] * queue
        due = Counter()
        for of, time, lots in case["orders"]:
            due[max(time // period * period, 0)] += lots * (of == product)
        stock = owed = 0
        for minute in range(end):
            stock += arriving[product][-1][minute]
            if minute % period == 0:
                owed += due[minute]
                shipped = min(stock, owed)
                stock, owed = stock - shipped, owed - shipped
            cost += case["holding"] * stock + case["backorder"] * owed
    return cost
