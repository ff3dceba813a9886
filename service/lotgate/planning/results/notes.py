"""What a planner should know about a plan that its dates do not show."""

import numpy as np

from lotgate.arrays import Floats
from lotgate.factory.units import format_duration
from lotgate.planning.results.forecast import Forecast, forecast
from lotgate.planning.results.lots import joined, unneeded
from lotgate.planning.results.plan_on_twin import PlanOnTwin
from lotgate.planning.results.windows import ReleaseWindows
from lotgate.twin.tables import Table

_MOST = 5
"""The most notes of each kind."""


def short_batches(twin: PlanOnTwin, predicted: Forecast) -> list[str]:
    blueprint, statistics, notes = twin.blueprint, predicted.statistics, []
    for index in np.argsort(-statistics.short_wait, kind="stable")[:_MOST].tolist():
        if statistics.short_runs[index] >= 0.5:
            place = int(blueprint.steps["product"][index])
            product = blueprint.factory.products[place]
            step = product.route[index - blueprint.first_steps[place]]
            wait = format_duration(statistics.short_wait[index] / statistics.short_runs[index])
            notes.append(
                f"A batch of {product.name} waits {wait} at {step.station} for its minimum of "
                f"{step.batch and step.batch.min} lots, and then starts with fewer."
            )
    return notes


def held_lots(twin: PlanOnTwin, times: Floats, predicted: Forecast, worlds: range) -> list[str]:
    """Names the late orders that would be on time if new lots took the place of held ones."""
    factory, facts = twin.blueprint.factory, twin.facts
    if not facts.situation.holds:
        return []
    late = {(each.order_id, each.due): each for each in predicted.outlook.orders if each.lateness}
    products = {factory.product_index[each.product] for each in late.values()}
    held = facts.situation.lots[[lot for lot, _, end in facts.situation.holds if end > 0]]
    held = held[np.isin(held["product"], list(products))]
    if factory.planning.replace_held_lots or not len(held):
        return []
    trial = _with_lots(twin, times, held)
    notes = [
        f"Order {each.order_id} waits for a held lot of {each.product}. A new lot started now "
        "would be on time; set planning.replace_held_lots to have one released."
        for each in forecast(*trial, worlds, twin.reach).outlook.orders
        if not each.lateness and (each.order_id, each.due) in late
    ]
    return list(dict.fromkeys(notes))[:_MOST]


def _with_lots(twin: PlanOnTwin, times: Floats, held: Table) -> tuple[PlanOnTwin, Floats]:
    """The plan with a replacement for each held lot, and its components, released at once."""
    factory, facts = twin.blueprint.factory, twin.facts
    new = held[["product", "pool", "pieces"]].tolist()
    for product in reversed(factory.components_first):
        index = factory.product_index[product.name]
        assembled = sum(pieces for of, _, pieces in new if of == index)
        for part in product.components if assembled else ():
            of, wanted = factory.product_index[part.product], part.quantity * assembled
            size, count = (wanted, 1) if factory.counts_pieces else (1, min(wanted, 1_000))
            new += [(of, of, size)] * count
    products, pools, pieces = np.array(new).T
    lots, rank = joined(unneeded(products, pieces, pools), twin.lots._asdict())
    windows = ReleaseWindows(factory, facts.state.now, lots, 0.0, twin.span)
    soon, added = windows.at_or_after(np.zeros(len(rank))), rank < len(new)
    times = np.where(added, soon, np.append(np.zeros(len(new)), times)[rank])
    return PlanOnTwin(twin.blueprint, facts, lots, twin.reach, twin.span), times
