"""All that a plan is made from, in minutes from now."""

from typing import NamedTuple

from lotgate.factory.units import Minutes
from lotgate.planning.inputs.demand import Demand, demand_of
from lotgate.planning.inputs.floor import Floor, floor_of
from lotgate.planning.inputs.lessons import Learned
from lotgate.planning.inputs.needs import Needs, Netting
from lotgate.planning.inputs.pools import Pools, pools_of
from lotgate.planning.inputs.situation import situation_of
from lotgate.state.state import State
from lotgate.twin.blueprint import Blueprint
from lotgate.twin.situation import Situation


class Facts(NamedTuple):
    state: State
    situation: Situation
    floor: Floor
    demand: list[Demand]
    """By product."""
    needs: Needs
    pools: Pools

    @property
    def has_order_pools(self) -> bool:
        """Whether any order has lots of its own, so that a product's lots are not all alike."""
        return bool(self.pools.products)


class FactReader:
    def __init__(self, blueprint: Blueprint, horizon: Minutes) -> None:
        self._blueprint, self._horizon = blueprint, horizon
        self._netting = Netting(blueprint, horizon)

    def read(self, state: State, learned: Learned) -> Facts:
        factory = self._blueprint.factory
        # A buffer pulls in demand from beyond the horizon, by one horizon at most.
        demand = demand_of(factory, state, 2 * self._horizon)
        pools = pools_of(factory, state)
        seen = situation_of(factory, state, pools)
        needs, situation = self._netting.net(seen, demand, pools, learned)
        return Facts(state, situation, floor_of(self._blueprint, situation), demand, needs, pools)
