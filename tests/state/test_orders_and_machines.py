import pytest

from lotgate.factory.triggers import Triggers
from lotgate.state.events import (
    DemandUpdate,
    Event,
    MachineDown,
    MachineUp,
    MaintenanceCancelled,
    MaintenanceScheduled,
    Shipment,
)
from lotgate.state.replanning import is_major, next_plan_time
from tests.planning.support import NOW, one_machine, order, state_of

FACTORY = one_machine()


def after(*timed):
    state = None
    for time, fact in timed:
        state = state_of(FACTORY, fact, at=time, after=state)
    return state


def test_a_changed_order_keeps_what_has_shipped():
    state = after((0, order("o", 9, 5)), (1, Shipment("o", 2)), (2, order("o", 19, 7)))
    assert (state.orders["o"].order.lots, state.orders["o"].shipped) == (7, 2)


def test_sending_a_shipped_order_again_does_not_reopen_it_unless_it_grew():
    shipped = [(0, order("o", 9, 2)), (1, Shipment("o", 2))]
    assert after(*shipped, (2, order("o", 9, 2))).orders == {}
    assert after(*shipped, (2, order("o", 9, 3))).orders["o"].shipped == 2


def test_an_older_fact_does_not_overwrite_a_newer_one():
    assert after((5, order("o", 9, 2)), (1, order("o", 9, 7))).orders["o"].order.lots == 2
    assert after((5, DemandUpdate((), ("o",))), (1, order("o", 9, 7))).orders == {}
    assert after((5, MachineUp("m", "1")), (1, MachineDown("m", "1"))).down == {}
    assert "1" in after((5, MachineDown("m", "1")), (1, MachineUp("m", "1"))).down["m"]
    maintenance = MaintenanceScheduled("pm", "m", 1, NOW + 50, NOW + 60)
    assert after((5, MaintenanceCancelled("pm")), (1, maintenance)).maintenance == {}


def test_maintenance_that_has_ended_is_dropped():
    maintenance = MaintenanceScheduled("pm", "m", 1, NOW + 50, NOW + 60)
    assert after((0, maintenance), (59, MachineUp("m", "1"))).maintenance
    assert not after((0, maintenance), (60, MachineUp("m", "1"))).maintenance


@pytest.mark.parametrize(
    ("planning", "fact", "major"),
    [
        ({"policy": "adaptive"}, MachineDown("m", "1"), True),
        ({"policy": "adaptive"}, MachineUp("m", "1"), True),
        ({"policy": "adaptive"}, Shipment("o", 1), False),
        ({"policy": "adaptive", "replan_on": ["shipment"]}, Shipment("o", 1), True),
        # A usual repair is small beside a period of a day.
        ({"policy": "adaptive", "period": 1440, "horizon": 9000}, MachineDown("m", "1"), False),
        ({"policy": "pstpt"}, MachineDown("m", "1", NOW + 229), False),
        ({"policy": "pstpt"}, MachineDown("m", "1", NOW + 231), True),
        ({"policy": "pstpt"}, MachineUp("m", "1"), False),
    ],
)
def test_which_events_are_major(planning, fact, major):
    triggers = Triggers.of(one_machine(stations={"m": {"mtbf": 900, "mttr": 100}}, **planning))
    assert is_major(triggers, Event(NOW, fact)) == major


def test_a_failure_of_unknown_length_becomes_major_by_lasting():
    triggers = Triggers.of(one_machine(review_interval=100, major_downtime=30))
    state = after((0, MachineDown("m", "1")))
    assert next_plan_time(triggers, state, NOW - 5) == NOW + 30
    assert next_plan_time(triggers, state, NOW + 30) == NOW + 130
