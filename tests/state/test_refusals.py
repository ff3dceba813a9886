"""A refusal names the field, and leaves the state as it was."""

import copy
import math

import pytest

from lotgate.factory.errors import InputError, LimitError
from lotgate.state import events as e
from lotgate.state.redefinition import under_definition
from tests.planning.support import NOW, factory, order, snapshot, state_of, step, two_machines

FACTORY = two_machines()
STATE = state_of(FACTORY, order("o", 60, 2), snapshot(("L", "p", "b")), e.MachineDown("m", "1"))


@pytest.mark.parametrize(
    ("fact", "field"),
    [
        (e.MachineDown("x", "1"), "machine_down.station"),
        (e.MachineDown("m", "2"), "machine_down.machine"),
        (e.MachineDown("n", ""), "machine_down.machine"),
        (e.MachineDown("n", "1", math.nan), "machine_down.expected_return"),
        (e.MaintenanceScheduled("x", "m", 2, NOW, NOW + 1), "maintenance_scheduled.machines"),
        (e.MaintenanceScheduled("x", "m", 1, NOW, NOW), "maintenance_scheduled.end"),
        (order("x", 0, 1, "nothing"), "demand_update.orders[0].product"),
        (order("x", 0, -1), "demand_update.orders[0].lots"),
        (order("x", 0, 10**9), "demand_update.orders[0].lots"),
        (order("x", 1e12, 1), "demand_update.orders[0].due"),
        (order("x", 0, 1, every=0), "demand_update.orders[0].every"),
        (order("x", 0, 1, until=NOW), "demand_update.orders[0].until"),
        (snapshot(("A", "p", "z")), "wip_snapshot.lots[0].step"),
        (snapshot(("A", "p", "a", -1)), "wip_snapshot.lots[0].remaining"),
        (snapshot(("A", "p", "a"), ("A", "p", "b")), "wip_snapshot.lots[1].id"),
        (snapshot(p=-1), "wip_snapshot.finished_stock['p']"),
        (e.LotReleased("a\nb", "p"), "lot_released.lot"),
        (e.LotHeld("nobody"), "lot_held.lot"),
        (e.Shipment("x", 1), "shipment.order_id"),
        (e.Shipment("o", 3), "shipment.lots"),
    ],
)
def test_a_bad_event_spoils_its_whole_batch(fact, field):
    before = copy.deepcopy(STATE)
    with pytest.raises(InputError) as refusal:
        state_of(FACTORY, e.LotCompleted("L", "p"), fact, after=STATE)
    assert [each.field for each in refusal.value.problems] == [f"events[1].{field}"]
    assert before == STATE


def test_repeats_count_against_the_limit_on_orders():
    with pytest.raises(LimitError, match="repeats expanded"):
        state_of(FACTORY, order("x", 0, 1, every=0.001))


def test_a_route_cannot_change_under_lots_in_process():
    with pytest.raises(InputError, match="steps that would be removed: 'L'"):
        under_definition(factory({"p": [step("a", "m", 10)]}), STATE)
    longer = factory({"p": [step("new", "m", 10), step("a", "m", 10), step("b", "n", 10)]})
    assert under_definition(longer, STATE).lots == STATE.lots
