"""How hard releases are mended. Budgets count the twin's events, so runs repeat on any computer."""

from dataclasses import dataclass

from lotgate.planning.memory import Lessons


@dataclass(frozen=True)
class MendingParameters:
    """Budgets and thresholds of the search. A computer plays about five million events a second.

    Attributes:
        first_plan: The budget of a plan that has none before it.
        news: The budget after a change of demand, announced downtime, holds or a long repair.
        per_lot: Otherwise the budget grows with time, by this much for each lot that is released.
        moves_a_lot: A small factory's plays are cheap. It spends no more than this many moves.
        least_moves: Where there is chance, no search is made until the budget allows so many.
        pricing: The overhead of pricing one list of times, counted as this many events.
        window: Between news, only lots that start within this many mean flow times are mended.
        worlds: How many worlds a move is priced in, where there is chance. They are new for every
            search, and fewer if together they would take more events than `large`.
        first_worlds: A move that gains nothing in so many of them is dropped at once.
        smoothing: Lateness is priced as if a ready time had this many more standard deviations of
            noise. With less, the search fits its worlds and not the floor. Fewer worlds get more.
        slack: A late plan without chance is also searched with lateness smoothed over this share
            of the flow time, and then without.
        slack_share: The share of the budget that each of those two searches gets on top.
        fine: Where pieces are counted and there is no chance, any lateness of an order costs as
            much again as holding it for so many flow times. Otherwise a small order is often
            planned minutes late, to save it a night on the floor.
        late_moves: The share of moves that go to late lots, however far off they start.
        focus: Moves favour the lots that start within this share of the mean flow time.
        forecast: The budget of a forecast, which has from 3 to `forecast_worlds` worlds.
        at_once: On the wall clock, a plan that would take more first comes as a provisional one.
            That has a forecast of its own if a quarter of this pays for it.
        small: Without chance, a factory whose play takes no more is always priced on all orders.
        large: A factory whose one play takes more is paced, and between news reuses its forecast.
        ramp: The share by which the pace of a large factory's releases may change in one move.
        pacing_every: Between news, a large factory is paced once in this share of its longest flow.
        least_width: A large factory's lateness is smoothed over at least this share of the flow
            time. Its few worlds can agree by luck, and they know of no stop that is unannounced.
        least_width_by_plan: The same under `plan` dispatch, where late lots catch up.
        too_large: A factory whose play takes more is not mended, and is forecast in two worlds.
        most_lots: A plan with more lots keeps the LP's releases, and only so many are played.
    """

    first_plan: int = 15_000_000
    news: int = 3_000_000
    per_lot: int = 100_000
    moves_a_lot: int = 12
    least_moves: int = 30
    pricing: int = 2_000
    window: float = 3.0
    worlds: int = 12
    first_worlds: int = 3
    smoothing: float = 0.5
    slack: float = 0.2
    slack_share: float = 0.3
    fine: float = 3.0
    late_moves: float = 0.2
    focus: float = 0.5
    forecast: int = 400_000
    forecast_worlds: int = 16
    at_once: int = 500_000
    small: int = 20_000
    large: int = 300_000
    ramp: float = 0.1
    pacing_every: float = 0.19
    least_width: float = 0.02
    least_width_by_plan: float = 0.012
    too_large: int = 10_000_000
    most_lots: int = 50_000


MENDING = MendingParameters()


def is_large(lessons: Lessons | None) -> bool:
    return lessons is not None and lessons.events > MENDING.large
