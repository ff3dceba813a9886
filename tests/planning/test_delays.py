"""The buffer that lots are held to, and how late a lot may count."""

import pytest

from lotgate.planning.memory import Delays
from lotgate.planning.policies import delays
from lotgate.state.events import LotCompleted
from tests.planning.support import NOW, one_machine, state_of


def followed(next_due_in):
    """Lots are held to a buffer of 100 min, and the next is due in so many."""
    weights = delays.start(state_of(one_machine()), "p", 100).weights
    due = [NOW + next_due_in]
    return Delays(scale=50, weights=weights, at=NOW, produced=0, next_due=due, in_effect=100)


@pytest.mark.parametrize(
    ("next_due_in", "expected"),
    [(20, 100), (90, 110), (250, 250), (900, 300)],
    ids=["behind", "on aim", "ahead by luck", "far ahead"],
)
def test_a_larger_buffer_takes_effect_as_it_is_built(next_due_in, expected):
    assert delays.in_effect(followed(next_due_in), buffer=300, gained=10, faded=0.5) == expected


@pytest.mark.parametrize(("deviation", "delay"), [(100, 400), (1000, 2100)])
def test_a_lot_counts_as_later_once_theory_expects_longer_delays(deviation, delay):
    state = state_of(one_machine(), LotCompleted("L", "p"), at=2)
    weights = delays.observe(followed(-2000), state, "p", 0.5, 1, deviation)
    assert delays.needed(50, weights, 0.5, guess=0) == pytest.approx(delay, rel=0.1)
