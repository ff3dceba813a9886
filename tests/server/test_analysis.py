from concurrent.futures import ThreadPoolExecutor, as_completed

from lotgate.server.limits import MAX_ANALYSES
from lotgate.v1 import analysis_pb2
from lotgate.v1 import events_pb2 as pb
from tests.server.support import at, down, order, refused, starts, workers


def test_a_late_order_is_explained_by_the_machine_that_is_down(shop, client):
    shop.plan_after(order(0, 60, 3), down(0, until=40))
    explanation = client.explain_plan(shop.name)
    (late,) = explanation.late_orders
    assert (explanation.revision, late.order.order_id, late.order.ready) == (2, "A", at(70))
    assert (analysis_pb2.CAUSE_KIND_DOWNTIME, "saw") in [(c.kind, c.station) for c in late.causes]


def test_a_scenario_leaves_the_live_factory_untouched(shop, client):
    plan = shop.plan_after(order(0, 60, 3))
    state = shop.state()
    failure = pb.Event(machine_down=down(0, until=40).machine_down)  # No id and no time.
    result = client.evaluate_scenario(shop.name, [failure])
    assert (starts(result.baseline), starts(result.scenario)) == ([30, 40, 50], [40, 50, 60])
    assert result.cost_change > 0
    assert [change.order_id for change in result.lateness_changes] == ["A"]
    doubled = client.evaluate_scenario(shop.name, extra_machines={"saw": 1}, promise=("plank", 2))
    assert (starts(doubled.scenario), doubled.promise_time) == ([40, 50, 50], at(10))
    assert (shop.plan(), shop.state()) == (plan, state)


def test_a_bad_scenario_is_refused_by_field(shop, client):
    shop.plan_after(order(0, 60, 3))
    unknown = pb.Event(machine_up={"station": "lathe", "machine": "m"})
    with refused("INVALID_ARGUMENT", field="events[0].machine_up.station"):
        client.evaluate_scenario(shop.name, [unknown])
    with refused("INVALID_ARGUMENT", match="lathe"):
        client.evaluate_scenario(shop.name, extra_machines={"lathe": 1})


def test_analyses_are_few_and_delay_no_plan(service, shop, client):
    shop.plan_after(order(0, 60, 3))
    client.explain_plan(shop.name)
    ours = min(worker.nice() for worker in workers(service))
    (analyst,) = [worker for worker in workers(service) if worker.nice() > ours]
    with ThreadPoolExecutor(MAX_ANALYSES + 1) as threads:
        analyst.suspend()
        try:
            asked = [
                threads.submit(client.explain_plan, shop.name) for _ in range(MAX_ANALYSES + 1)
            ]
            with refused("RESOURCE_EXHAUSTED", "BUSY"):
                next(as_completed(asked)).result()
            assert starts(shop.plan_after(down(0, until=40))) == [40, 50, 60]
        finally:
            analyst.resume()
    assert sum(each.exception() is None for each in asked) == MAX_ANALYSES
