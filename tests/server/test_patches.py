import pickle
from dataclasses import replace

from hypothesis import given, settings
from hypothesis import strategies as st

from lotgate.server.solving.patches import difference, patched
from lotgate.state.events import Order
from lotgate.state.state import OpenOrder, State


def _order(name, shipped=0):
    return OpenOrder(Order(name, "plank", 0.0, 10), shipped, 0.0)


MANY = State(orders={str(number): _order(str(number)) for number in range(60)})
CHANGE = st.dictionaries(st.integers(0, 80).map(str), st.none() | st.integers(0, 9), max_size=50)


@settings(derandomize=True, max_examples=50, deadline=None, database=None)
@given(st.lists(CHANGE, max_size=4))
def test_a_worker_that_gets_only_patches_has_the_same_state(changes):
    ours, theirs = MANY, pickle.loads(pickle.dumps(MANY))
    for change in changes:
        orders = ours.orders | {k: None if n is None else _order(k, n) for k, n in change.items()}
        newer = replace(ours, now=ours.now + 1, orders={k: v for k, v in orders.items() if v})
        theirs = patched(theirs, pickle.loads(pickle.dumps(difference(ours, newer))))
        ours = newer
        assert theirs == ours


def test_orders_that_have_not_changed_are_not_sent():
    one_shipped = replace(MANY, orders=MANY.orders | {"7": _order("7", 1)})
    assert difference(MANY, replace(MANY, now=1.0)) == {"now": 1.0}
    assert 5 * len(pickle.dumps(difference(MANY, one_shipped))) < len(pickle.dumps(MANY))
