"""What a planner should know about a plan that its dates do not show."""

import math

import numpy as np

from lotgate.factory.units import format_duration
from lotgate.planning.inputs.facts import Facts
from lotgate.planning.mending.gate import Gate
from lotgate.planning.mending.scope import Lots, places_within
from lotgate.planning.results.forecast import Forecast, forecast
from lotgate.planning.results.stage import Stage
from lotgate.solvers.protocol import Floats

_MOST = 5
"""Of each kind."""


def short_batches(stage: Stage, made: Forecast) -> list[str]:
    blueprint, record, notes = stage.blueprint, made.record, []
    for index in np.argsort(-record.short_wait, kind="stable")[:_MOST].tolist():
        if record.short_runs[index] >= 0.5:
            place = int(blueprint.steps["product"][index])
            product = blueprint.factory.products[place]
            step = product.route[index - blueprint.first_steps[place]]
            wait = format_duration(record.short_wait[index] / record.short_runs[index])
            notes.append(
                f"A batch of {product.name} waits {wait} at {step.station} for its minimum of "
                f"{step.batch and step.batch.min} lots, and then starts with fewer."
            )
    return notes


def held_lots(stage: Stage, times: Floats, made: Forecast, worlds: range) -> list[str]:
    """Names the late orders that would be on time if new lots took the place of held ones."""
    factory, facts = stage.blueprint.factory, stage.facts
    late = {(each.order_id, each.due): each for each in made.outlook.orders if each.lateness}
    products = {factory.product_index[each.product] for each in late.values()}
    held = [facts.situation.lots[lot].product for lot, _, end in facts.situation.holds if end > 0]
    new = np.array([each for each in held if each in products], int)
    if factory.planning.replace_held_lots or not len(new):
        return []
    trial = _with_lots(stage, facts, times, new)
    notes = [
        f"Order {each.order_id} waits for a held lot of {each.product}. A new lot started now "
        "would be on time; set planning.replace_held_lots to have one released."
        for each in forecast(*trial, worlds, stage.reach).outlook.orders
        if not each.lateness and (each.order_id, each.due) in late
    ]
    return list(dict.fromkeys(notes))[:_MOST]


def _with_lots(stage: Stage, facts: Facts, times: Floats, new: np.ndarray) -> tuple[Stage, Floats]:
    """With one more lot of each of these products, and its components, as soon as may be."""
    factory, wanted = stage.blueprint.factory, np.bincount(new, minlength=len(facts.demand))
    for product in reversed(factory.components_first):
        for part in product.components:
            lots = part.lots * wanted[factory.product_index[product.name]]
            wanted[factory.product_index[part.product]] += min(lots, 1_000)
    new = np.arange(len(wanted)).repeat(wanted)
    zeros = np.zeros(len(new), int)
    added = Lots(new, zeros + math.inf, zeros + 0.0, zeros, zeros - 1, new, zeros)
    rank = np.append(new, stage.lots.product).argsort(kind="stable")
    joined = Lots(*(np.append(*pair)[rank] for pair in zip(added, stage.lots, strict=True)))
    joined = joined._replace(nth=places_within(joined.product))
    soon = Gate(factory, facts.state.now, 0.0, stage.span).at_or_after(new, zeros + 0.0)
    return Stage(stage.blueprint, facts, joined, stage.reach, stage.span), np.append(soon, times)[
        rank
    ]
