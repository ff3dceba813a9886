"""What a provisional plan holds, and when none is needed."""

from contextlib import closing

from lotgate.planning.memory import Memory
from lotgate.planning.planner import Planner
from lotgate.solvers.opening import opener
from lotgate.state.events import MaintenanceScheduled
from tests.planning.support import NOW, factory, lateness, order, release_times, state_of, step


def plans(definition, orders, news):
    """The first plan, and the provisional one after `news`."""
    state = state_of(definition, *orders)
    with closing(Planner(definition, opener("highs"))) as planner:
        first, memory = planner.plan(state, Memory())
        draft = planner.draft(state_of(definition, news, after=state), memory)
        return first, draft.provisional(planner.last)


def with_setups():
    return factory({"p": [step("a", "m", 10, setup="s", setup_time=1)]}, period=100, horizon=4000)


def test_a_small_shop_needs_none():
    assert plans(with_setups(), [order("a", 100, 2)], order("b", 200, 1))[1] is None


def test_it_follows_the_lp_around_a_stop_and_has_true_dates_where_a_play_is_short():
    orders = [order(f"o{n}", 1000 + 25 * n, 1) for n in range(100)]
    stop = MaintenanceScheduled("stop", "m", 1, NOW + 2000, NOW + 2600)
    first, quick = plans(with_setups(), orders, stop)
    during = [sum(2000 <= t < 2400 for t in release_times(each)) for each in (first, quick)]
    assert during[0] == 16 and during[1] < 4
    assert len(release_times(quick)) == 100
    assert (quick.provisional, quick.forecast_age, len(lateness(quick))) == (True, 0, 100)
