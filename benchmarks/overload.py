"""Whether finished stock on the paper's fab comes back down after an overload.

    python -m benchmarks.overload --out arena

docs/results.md gives the method.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.arena.cases import PAPER_REPLICATIONS, paper
from lotgate import console
from lotgate.flags.groups import with_groups
from lotgate.tables.rows import DemandRow, DownRow
from lotgate_sim.flags.study import SolverFlag, StudyFlags
from lotgate_sim.policies.service import ServicePolicy
from lotgate_sim.scenario import A_MONDAY
from lotgate_sim.simulation import simulate
from lotgate_sim.studies import estimates
from lotgate_sim.studies.cache import code_digest, key_of
from lotgate_sim.studies.services import own_service

BEGINS, LASTS, SAMPLE = 70_000, 8_000, 100
BEFORE = 20_000, 65_000
"""It ends before the planner can see the overload coming."""
AFTER = 30_000, 50_000
"""From when the backlog has cleared."""


def overloaded(kind):
    calm, start = paper("steady", 175_000, 0), A_MONDAY + BEGINS
    if kind == "stop":
        stop = DownRow(station="w0", machines=2, start=start, until=start + LASTS / 2)
        return replace(calm, stops=(stop,))
    more = DemandRow("more", "i1", start, 1, 100, start + LASTS)
    return replace(calm, demand=(*calm.demand, more))


@dataclass(frozen=True)
class Trial:
    kind: str
    seed: int
    solver: str

    @property
    def title(self):
        return f"ran {self.kind}, seed {self.seed}"

    @property
    def key(self):
        return key_of("overload", code_digest(True), overloaded(self.kind), self.seed, self.solver)

    def __call__(self):
        """Finished stock and backorders, at every `SAMPLE` minutes."""
        samples = []

        def sample(fab):
            while True:
                samples.append((fab.warehouse.finished.count, fab.warehouse.backorders.count))
                yield fab.env.timeout(SAMPLE)

        policy = ServicePolicy(own_service(self.solver), {"policy": "adaptive"})
        simulate(overloaded(self.kind), policy, self.seed, lambda f: f.env.process(sample(f)))
        return samples


def figures(samples):
    """The largest backlog, and mean stock before and after."""
    stock, backlog = np.array(samples, float).T
    times = SAMPLE * np.arange(len(stock))
    during = np.where((times >= BEGINS) & (times <= BEGINS + 2 * LASTS), backlog, 0)
    cleared = times[(times > times[during.argmax()]) & (backlog == 0)][0]
    if cleared + AFTER[1] > times[-1]:
        raise SystemExit(f"The backlog cleared only at {cleared}, too near the end of the run.")
    windows = BEFORE, cleared + np.array(AFTER)
    return during.max(), *(stock[(times >= a) & (times < b)].mean() for a, b in windows)


def row(kind, runs):
    """A line of the table, from each run's samples."""
    peak, before, after = zip(*map(figures, runs), strict=True)
    cells = [estimates.mean_of(each).text(1) for each in (peak, before, after)]
    change = estimates.difference(after, before).text(1, sign="+")
    return f"| {kind} | {' | '.join(cells)} | {change} |"


@with_groups
def overload(
    how: StudyFlags,
    out: Path = Path("arena"),
    seed: int = 9000,
    replications: int = PAPER_REPLICATIONS // 2,
    solver: SolverFlag = "highs",
):
    """Compare finished stock before and after an overload."""
    print("| Overload | Largest backlog | Stock before | After | Change |\n|---|--:|--:|--:|--:|")
    with how.study(out) as study:
        for kind in ("demand", "stop"):
            trials = [Trial(kind, each, solver) for each in range(seed, seed + replications)]
            print(row(kind, study.answers(trials, kind)))


if __name__ == "__main__":
    app = console.new_app("")
    app.command()(overload)
    console.run(app, "python -m benchmarks.overload")
