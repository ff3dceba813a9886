"""One run: a scenario, a release policy and a seed in; what was measured out."""

from collections.abc import Callable

from lotgate_sim.fab.clock import METERS, call_at
from lotgate_sim.fab.fab import Fab
from lotgate_sim.fab.meters import FloorMeters
from lotgate_sim.policies.protocol import ReleasePolicy
from lotgate_sim.result import Result
from lotgate_sim.scenario import Scenario

BLOCKS = 10


def simulate(
    scenario: Scenario,
    policy: ReleasePolicy,
    seed: int,
    watch: Callable[[Fab], object] | None = None,
) -> Result:
    """Runs the fab to the end. `watch` gets it first, to add observers or processes of its own."""
    fab = Fab(scenario, seed)
    meters = FloorMeters(fab)
    if watch:
        watch(fab)
    with policy.control(fab) as effort:
        block = (scenario.minutes - scenario.warmup) / BLOCKS
        for number in range(BLOCKS + 1):
            # Without a warm-up, what happens at the very start is measured too.
            if time := scenario.warmup + number * block:
                reached = fab.env.event()
                call_at(fab.env, time, reached.succeed, METERS)
                fab.env.run(reached)
            meters.read()
    return meters.result(effort)
