"""No lot is lost or doubled, in whatever order the news arrives."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lotgate.state.apply import apply
from lotgate.state.events import (
    Event,
    LotCompleted,
    LotFreed,
    LotHeld,
    LotMoved,
    LotReleased,
    LotScrapped,
    Shipment,
)
from lotgate.state.limits import REMEMBERED
from lotgate.state.state import State
from tests.planning.support import NOW, factory, order, snapshot, step

FACTORY = factory(
    {"p": [step("a", "m", 10), step("b", "m", 10)], "c": [step("a", "m", 10)]},
    components={"p": [{"product": "c", "lots": 2}]},
)


def after(*timed):
    state = State()
    for time, fact in timed:
        state = apply(FACTORY, state, [Event(NOW + time, fact)])
    return state


def seen(state):
    places = {name: known.lot.step for name, known in state.lots.items()}
    return places, {name: lots for name, lots in state.stock.items() if lots}


def history(rng):
    """A true story of a floor, told by every kind of report, and how it ends."""
    floor, stock, told = {}, {"p": 0, "c": 100}, [(0, order("o", 0, 1000)), (0, snapshot(c=100))]
    for time in range(1, 40):
        lot = rng.choice(list(floor) or [None])
        action = rng.choice(["release", "move", "complete", "scrap", "ship", "snapshot"])
        if action == "snapshot":
            fact = snapshot(*((name, "p", at) for name, at in floor.items()), **stock)
        elif action == "ship" and stock["p"]:
            stock["p"] -= 1
            fact = Shipment("o", 1)
        elif action in ("release", "ship") or lot is None:
            floor[f"L{time}"], stock["c"] = "a", stock["c"] - 2
            fact = LotReleased(f"L{time}", "p")
        elif action == "move":
            floor[lot] = "b"
            fact = LotMoved(lot, "p", "b")
        else:
            del floor[lot]
            stock["p"] += action == "complete"
            fact = LotCompleted(lot, "p") if action == "complete" else LotScrapped(lot)
        told.append((time, fact))
    return told, (floor, {name: lots for name, lots in stock.items() if lots})


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 10**6), st.sampled_from([0, 3, 10, 100]))
def test_late_reports_end_in_the_true_state(seed, lateness):
    rng = random.Random(seed)
    (first, *told), truth = history(rng)
    told.sort(key=lambda each: each[0] + rng.uniform(0, lateness))
    assert seen(after(first, *told)) == truth


def test_a_completion_that_a_snapshot_includes_is_not_counted_again():
    story = [(0, LotReleased("L", "c")), (20, snapshot(c=1))]
    for reported_time in (10, 20, 30):  # The last is a report that was sent without its time.
        assert seen(after(*story, (reported_time, LotCompleted("L", "c")))) == ({}, {"c": 1})


def test_a_lot_that_a_snapshot_missed_comes_back_with_its_next_move():
    state = after((0, LotReleased("L", "c")), (5, snapshot()), (9, LotMoved("L", "c", "a")))
    assert (seen(state), state.released) == (({"L": "a"}, {}), {"c": 1})


def test_a_release_is_counted_once_however_it_is_heard_of():
    story = [(5, snapshot(("L", "c", "a"))), (1, LotReleased("L", "c")), (6, LotReleased("L", "c"))]
    assert after(*story).released == {"c": 1}


def test_an_older_hold_does_not_overwrite_a_newer_fact():
    released = (0, LotReleased("L", "c"))
    assert not after(released, (9, LotFreed("L")), (5, LotHeld("L"))).lots["L"].lot.held
    assert after(released, (9, LotHeld("L")), (5, snapshot(("L", "c", "a")))).lots["L"].lot.held
    assert after(released, (5, LotHeld("L")), (9, LotMoved("L", "c", "a"))).lots["L"].lot.held


@pytest.mark.parametrize("late", [LotReleased("L0", "c"), LotCompleted("L0", "c"), snapshot()])
def test_history_is_bounded_and_what_it_forgot_cannot_come_back(late):
    count = 2 * REMEMBERED
    state = apply(
        FACTORY, State(), [Event(NOW + n, LotCompleted(f"L{n}", "c")) for n in range(count)]
    )
    assert len(state.history.ended_lots) == len(state.history.stock_moves) == REMEMBERED
    assert seen(apply(FACTORY, state, [Event(NOW, late)])) == ({}, {"c": count})
