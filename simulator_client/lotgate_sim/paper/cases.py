"""The five loads of the paper's Table 3, and what it found at each."""

from typing import NamedTuple

from lotgate.factory import examples
from lotgate.factory.definition import Factory
from lotgate.factory.files import load_factory
from lotgate.factory.units import Minutes, Moment
from lotgate.tables.rows import DemandRow
from lotgate_sim.policies.spec import PolicySpec, parse_policy
from lotgate_sim.scenario import A_MONDAY, Reality, Scenario

POLICIES = ("pstpt", "lags", "uniform", "workreg")
MAJOR_DOWNTIME: Minutes = 230
"""The paper leaves "major" open. A tenth of w0's failures last this long: its 2,000 plans a run."""


class Case(NamedTuple):
    utilisation: float
    period: Minutes
    threshold: Minutes
    published_wip: tuple[float, float, float, float]
    """Figure 8, in the order of `POLICIES`."""


CASES = (
    Case(83.3, 54, 550, (1.915, 1.220, 1.155, 0.944)),
    Case(90.0, 50, 670, (3.718, 2.510, 2.442, 1.751)),
    Case(93.8, 48, 750, (4.560, 3.761, 4.261, 2.634)),
    Case(95.7, 47, 920, (6.938, 5.174, 6.731, 4.302)),
    Case(97.8, 46, 1180, (10.26, 8.940, 11.77, 7.661)),
)


def paper_factory() -> Factory:
    return load_factory(examples.path("paper.toml"))


def steady_demand(period: Minutes, start: Moment) -> tuple[DemandRow, ...]:
    """A lot of i1 at every period point after `start`, and one of i2 at every other."""
    return tuple(
        DemandRow(product, product, start + every, 1, every)
        for product, every in (("i1", period), ("i2", 2 * period))
    )


def choices(case: Case, minutes: Minutes, warmup: Minutes) -> list[PolicySpec]:
    factory = paper_factory().with_planning(
        period=case.period,
        horizon=60 * case.period,
        review_interval=50 * case.period,
        replan_on=["machine_down"],
        major_stations=["w0"],
        major_downtime=MAJOR_DOWNTIME,
    )
    demand, reality = steady_demand(case.period, A_MONDAY), Reality(announce_repairs=True)
    scenario = Scenario(factory, demand, minutes, warmup, reality=reality)
    settings = {"workreg": f":threshold={case.threshold}"}
    return [parse_policy(name + settings.get(name, ""), scenario) for name in POLICIES]
