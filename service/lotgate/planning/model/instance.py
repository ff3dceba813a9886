"""From facts to right-hand sides and bounds: the only way in which they reach the model."""

from typing import NamedTuple

from lotgate.planning.inputs.facts import Facts
from lotgate.planning.inputs.floor import as_inventory
from lotgate.planning.model.constraints.domain import close_frozen_window
from lotgate.planning.model.model import Model
from lotgate.planning.model.supply import Supply
from lotgate.planning.policies.terms import PolicyTerms
from lotgate.solvers.protocol import RightHandSides


class Instance(NamedTuple):
    """A state as the model sees it. Lists run by product."""

    sides: RightHandSides
    expected: list[float]
    """The finished lots that stock, the floor and frozen releases will come to."""
    buffer_lots: list[float]


def instance_of(model: Model, facts: Facts, terms: PolicyTerms) -> Instance:
    factory, state, floor, values = model.factory, facts.state, facts.floor, model.new_values()
    machines = model.capacity.machines(factory, state.now, floor.absences, terms)
    supply = Supply(model, values, machines, terms.whole)
    supply.add_floor(as_inventory(floor) if terms.as_paper else floor, terms.frozen)
    for name, lots in state.stock.items():
        supply.add_stock(factory.product_index[name], max(lots, 0))
    model.capacity.set_machines(values, machines)

    buffer_lots = [0.0] * len(facts.demand)
    for product in reversed(factory.components_first):
        index = factory.product_index[product.name]
        demand = facts.demand[index].until(2 * model.layout.horizon)
        owed = max(-state.stock.get(product.name, 0), 0)
        wanted, buffer_lots[index] = model.deliveries[index].set_demand(values, demand, owed, terms)
        if factory.planning.replace_held_lots or factory.planning.policy == "adaptive":
            wanted += facts.needs.held_aside[index]
        model.no_surplus.set_limit(values, index, wanted, supply.expected[index], terms.whole)
    close_frozen_window(values, model.starts, terms)
    return Instance(values.finish(), supply.expected, buffer_lots)
