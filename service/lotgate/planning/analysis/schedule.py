"""Which lot each machine runs when, from one play of a plan's releases at mean times."""

import math
from collections.abc import Sequence

from lotgate.factory.definition import Factory
from lotgate.planning.analysis.findings import MachineRun
from lotgate.planning.analysis.replay import set_up_again
from lotgate.planning.inputs.corrections import corrected, corrections
from lotgate.planning.memory import Memory
from lotgate.planning.plan import Release
from lotgate.planning.results.publishing import order_ids
from lotgate.state.state import State

MOST_RUNS = 20_000


def schedule(
    factory: Factory, state: State, memory: Memory, releases: Sequence[Release]
) -> list[MachineRun]:
    """The first runs, by their start. No machine fails that is not down already."""
    factory = corrected(factory, corrections(factory, state, memory.corrections))
    twin, times = set_up_again(factory, state, memory, releases)
    blueprint, facts, lots = twin.blueprint, twin.facts, twin.lots
    runs = twin.trace(times, MOST_RUNS)

    known = [(lot.id, lot.order, lot.pieces) for lot in state.floor()]
    sizes = (lots.pieces * factory.counts_pieces).tolist()
    known += [("", *each) for each in zip(order_ids(facts, lots.order), sizes, strict=True)]
    names = [(product.name, step.step) for product in factory.products for step in product.route]
    steps = {option: name for n, name in enumerate(names) for option in blueprint.options_of(n)}
    found = []
    for lot, option, machine, start, end in runs[runs["end"] < math.inf].tolist():
        station = int(blueprint.options["station"][option])
        name = factory.stations[station].name
        number = machine - int(blueprint.stations["machine"][station]) + 1
        start, end = state.now + start, state.now + end
        found.append(MachineRun(name, number, start, end, *steps[option], *known[lot]))
    return found
