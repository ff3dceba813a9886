"""The arena's factories, how long each is played, and the rules that it is played against."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from benchmarks.arena.disruptions import disrupted, with_stops
from benchmarks.arena.shops import shop
from lotgate.factory import examples
from lotgate.factory.files import load_factory
from lotgate.factory.units import DAY
from lotgate.tables import read_demand, read_wip
from lotgate_sim.scenario import A_MONDAY, Reality, Scenario

FACTORIES = Path(__file__).parents[1] / "factories"
RULES = ("base-stock", "conwip", "lead-time", "lums-cor", "uniform")
DEVELOPMENT_SHOPS, UNSEEN_SHOPS = (2,), (3, 4, 5)
PAPER_REPLICATIONS = 8
"""The cost of the paper's fab lies in rare bursts, so it needs more runs than the others."""
BY_GRID = (
    "base-stock:cap=32:product_cap.i1=27:product_cap.i2=13:level.i1=40:level.i2=20"
    ":lookahead.i1=484:lookahead.i2=396"
)
"""Twice the failures load the paper's fab to 99%, where the tuner's five seeds are too few. This is
the best of a grid on ten others. It plays beside the tuner's choice."""


class Case(NamedTuple):
    name: str
    scenario: Scenario
    rules: tuple[str, ...] = RULES
    best_dispatch: str | None = "best"
    """The rules' dispatch when they meet `plan`."""
    replications: int = 4
    kind_case: str | None = None
    """The same case without a fault that this one has."""

    @property
    def rules_at_best(self):
        """The rules under the dispatch rule with which they meet `plan`."""
        return [
            f"{rule}:dispatch={self.best_dispatch}" for rule in self.rules if not self.is_stress
        ]

    @property
    def is_stress(self):
        """It shows how a fault is borne, under its own dispatch rule. The means leave it out."""
        return self.best_dispatch is None


def _scenario(factory_file, demand_file, minutes, warmup, **keys):
    factory = load_factory(factory_file)
    return Scenario(
        factory, tuple(read_demand(demand_file, factory, A_MONDAY)), minutes, warmup, **keys
    )


def paper(pattern, minutes=198_000, warmup=48_000):
    steady = pattern == "steady"
    demand = examples.path("paper-steady.csv") if steady else FACTORIES / f"paper-{pattern}.csv"
    return _scenario(examples.path("paper.toml"), demand, minutes, warmup)


def own_cases():
    for pattern in ("steady", "surge", "mix", "lumpy"):
        yield Case(f"paper-{pattern}", paper(pattern), replications=PAPER_REPLICATIONS)
    for name, days in (("gearbox", 140), ("boards", 308)):
        files = FACTORIES / f"{name}.toml", FACTORIES / f"{name}.csv"
        yield Case(name, _scenario(*files, days * DAY, 28 * DAY))
    files = examples.path("minifab.toml"), examples.path("minifab.csv")
    yield Case("minifab", _scenario(*files, 140 * DAY, 28 * DAY), (*RULES, "scheduled"))
    files = examples.path("made-to-order.toml"), examples.path("made-to-order.csv")
    yield Case("made-to-order", _scenario(*files, 224 * DAY, 42 * DAY))
    for seed in DEVELOPMENT_SHOPS + UNSEEN_SHOPS:
        # Orders go on beyond the run, so that no policy sees them stop.
        yield Case(f"shop-{seed}", Scenario(*shop(seed, 300 * DAY), 224 * DAY, 42 * DAY))
    for name, reality, rules in (
        ("paper-rare-snapshots", Reality(snapshot_every=500), ("base-stock",)),
        ("paper-double-failures", Reality(failure_factor=2), ("base-stock", BY_GRID)),
    ):
        scenario = replace(paper("steady"), reality=reality)
        yield Case(name, scenario, rules, None, PAPER_REPLICATIONS, "paper-steady")


def mimac_cases(folder):
    """`folder` has factory.json and demand.csv. There is no chance in it, so one run tells all."""
    scenario = _scenario(folder / "factory.json", folder / "demand.csv", 407 * DAY, 42 * DAY)
    yield Case("mimac4r", scenario, replications=1)


def hvlm(folder):
    """`folder` is what `lotgate import autosched` wrote. FIFO must mind setups to keep up here."""
    files = folder / "factory.toml", folder / "demand.csv"
    plain = _scenario(*files, 180 * DAY, 60 * DAY, dispatch="setup")
    return replace(plain, wip=tuple(read_wip(folder / "wip.csv", plain.factory, A_MONDAY)))


def smt2020_cases(folder):
    """A run takes minutes, so few rules are tried."""
    plain = hvlm(folder)
    rivals = ("scheduled", "lead-time"), "critical-ratio+setup", 3
    yield Case("smt2020", plain, *rivals)
    year = replace(disrupted(plain, 120 * DAY, 180 * DAY), minutes=365 * DAY, warmup=30 * DAY)
    yield Case("smt2020-disrupted", year, *rivals)
    stops = replace(with_stops(plain), minutes=150 * DAY, warmup=30 * DAY)
    yield Case("smt2020-stops", stops, ("scheduled",), None, 3)
    soon = replace(disrupted(plain, 20 * DAY, 50 * DAY), minutes=150 * DAY, warmup=30 * DAY)
    yield Case("smt2020-short-notice", soon, ("scheduled", "lead-time"), None, 3)
