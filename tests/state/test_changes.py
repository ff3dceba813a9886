"""Changes turn one state into another, however they were made and carried."""

from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.traffic import Traffic
from lotgate.factory import InputError
from lotgate.state import changes, limits
from lotgate.state.apply import changes_of
from lotgate.state.changes import Changes, difference, encoded, replayed
from lotgate.state.edits import EditedDict
from lotgate.state.events import Order
from lotgate.state.redefinition import recounted
from lotgate.state.state import OpenOrder, State
from lotgate.wire.events import events_of

KEYS = st.sampled_from("abcdefgh")


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(st.dictionaries(KEYS, st.integers()), st.lists(st.tuples(KEYS, st.none() | st.integers())))
def test_an_edited_dict_is_like_a_dict_and_leaves_its_original_alone(original, edits):
    before, plain, edited = dict(original), dict(original), EditedDict(original)
    for key, value in edits:
        for each in (plain, edited):
            each.pop(key, None) if value is None else each.update({key: value})
        assert list(edited.items()) == list(plain.items()) == list(edited.copy().items())
        assert len(edited) == len(plain)
    assert original == before


@pytest.mark.parametrize("seed", range(6))
def test_a_journal_a_worker_and_changes_in_place_all_give_the_same_state(seed, monkeypatch):
    monkeypatch.setattr(limits, "REMEMBERED", 10)
    monkeypatch.setattr(limits, "REMEMBERED_ORDERS", 10)
    monkeypatch.setattr(changes, "_PIECE", 3)
    traffic = Traffic("shop", Random(seed), ("lots", "pieces")[seed % 2], wild=True)
    factory, own = traffic.definition(), set()
    state = journalled = in_place = of_worker = sent = State()
    for number in range(400):
        try:
            made = changes_of(factory, state, events_of(traffic.batch(), None))
        except InputError:
            continue
        before, data = encoded(Changes(state)), encoded(made)
        old, state = state, made.applied_to(state)
        journalled, in_place = replayed(journalled, data), replayed(in_place, data, own)
        assert encoded(Changes(old)) == before
        assert state == journalled == in_place == recounted(factory, state)
        assert [list(each.lots) for each in (journalled, in_place)] == [list(state.lots)] * 2
        if not number % 5:
            of_worker, sent = replayed(of_worker, encoded(difference(sent, state))), state
            assert of_worker == state
    assert state.history.forgotten_at > 0
    assert max(len(state.history.ended_lots), len(state.history.closed_orders)) <= 11


def test_orders_that_have_not_changed_are_not_sent():
    orders = {str(n): OpenOrder(Order(str(n), "p", 0.0, 10), 0, 0.0) for n in range(60)}
    one_shipped = {"7": orders["7"].replace(shipped=1)}
    sent = difference(State(orders=orders), State(orders=orders | one_shipped))
    assert (sent.new.orders, sent.size) == (one_shipped, 1)
