"""No piece is lost or doubled, however late the news comes and however often it is stored."""

import random

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from lotgate.factory import InputError, parse_factory
from lotgate.state.apply import apply
from lotgate.state.changes import Changes, encoded, replayed
from lotgate.state.events import (
    Event,
    Lot,
    LotCompleted,
    LotMoved,
    LotReleased,
    LotScrapped,
    Shipment,
    WipSnapshot,
)
from lotgate.state.state import State
from tests.planning.support import NOW, one_machine, order, step

FACTORY = parse_factory(
    {
        "name": "test",
        "unit": "pieces",
        "stations": [{"name": "m"}],
        "products": [{"name": "p", "route": [step("a", "m", 10), step("b", "m", 10)]}],
    }
)


def after(*timed, factory=FACTORY):
    state = State()
    for time, fact in timed:
        state = apply(factory, state, [Event(NOW + time, fact)])
        state = replayed(State(), encoded(Changes(state)))
    return state


def seen(state):
    return {name: known.lot.pieces for name, known in state.lots.items()}, state.stock.get("p", 0)


def history(rng):
    """A true story of a floor. Reports of moves and ends give the count only now and then."""
    floor, stock, told = {}, 0, []
    for time in range(1, 40):
        lot = rng.choice(list(floor) or [None])
        action = rng.choice(["release", "move", "complete", "lose", "lose", "ship", "snapshot"])
        count = floor.get(lot, 0) * rng.randrange(2)
        if action == "snapshot":
            lots = tuple(Lot(name, "p", "a", pieces=pieces) for name, pieces in floor.items())
            fact = WipSnapshot(lots, {"p": stock})
        elif action == "ship" and stock:
            fact = Shipment("o", rng.randint(1, stock))
            stock -= fact.lots
        elif action == "move" and lot:
            fact = LotMoved(lot, "p", "b", pieces=count)
        elif action == "complete" and lot:
            stock += floor.pop(lot)
            fact = LotCompleted(lot, "p", pieces=count)
        elif action == "lose" and lot:
            fact = LotScrapped(lot, rng.randint(1, min(floor[lot], 4)))
            floor[lot] -= fact.pieces
            floor = {name: pieces for name, pieces in floor.items() if pieces}
        else:
            fact = LotReleased(f"lot{time}", "p", pieces=rng.randint(1, 12))
            floor[fact.lot] = fact.pieces
        told.append((time, fact))
    return told, (floor, stock)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 10**6), st.sampled_from([0, 3, 12]))
@example(6, 12)  # The last scrap to be reported is not the last to happen.
@example(67, 12)  # A late count leaves nothing for the scrap that came after it.
@example(253, 12)
def test_the_count_is_true_however_late_each_report_comes(seed, delay):
    rng = random.Random(seed)
    told, truth = history(rng)
    # Nothing is known of a lot's size before its release, so that is reported at once.
    told.sort(key=lambda x: x[0] + rng.uniform(0, delay) * (x[1].kind != "lot_released"))
    assert seen(after((0, order("o", 0, 10**6)), *told)) == truth


def test_scrap_that_a_later_count_includes_is_not_taken_twice():
    released, counted = LotReleased("x", "p", pieces=10), LotMoved("x", "p", "b", pieces=7)
    assert seen(after((0, released), (9, counted), (5, LotScrapped("x", 3)))) == ({"x": 7}, 0)


def test_what_is_made_for_an_order_is_reserved_until_that_closes():
    made = (0, order("o", 0, 8)), (1, LotCompleted("x", "p", "o", 10))
    assert after(*made).reserved == {"o": 10}
    assert after(*made, (2, Shipment("o", 5))).reserved == {"o": 5}
    closed = after(*made, (2, Shipment("o", 8)))
    assert (closed.reserved, closed.stock) == ({}, {"p": 2})


def test_a_shipment_that_an_order_update_includes_counts_once():
    state = after((0, order("o", 0, 9)), (5, order("o", 0, 9, shipped=4)), (3, Shipment("o", 4)))
    assert state.orders["o"].left == 5


@pytest.mark.parametrize(
    ("factory", "facts", "cause"),
    [
        (FACTORY, [LotReleased("x", "p")], "pieces: is required, since 'p' has no lot_size"),
        (FACTORY, [LotReleased("x", "p", pieces=2), LotScrapped("x", 3)], "has only 2"),
        (one_machine(), [LotReleased("x", "p", pieces=2)], "the factory counts lots"),
    ],
)
def test_refusals(factory, facts, cause):
    with pytest.raises(InputError, match=cause):
        after(*enumerate(facts), factory=factory)
