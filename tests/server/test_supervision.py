import os
import signal
from concurrent.futures import ThreadPoolExecutor

import psutil

from lotgate.client import Client
from lotgate.launch import local_service
from tests.server.support import (
    Faults,
    Shop,
    down,
    ended,
    eventually,
    metric,
    one_machine,
    order,
    refused,
    release,
    starts,
    tick,
    workers,
)


def test_a_crash_in_a_solve_gives_the_last_plan_marked_stale(service, shop, client, faults):
    good = shop.plan_after(order(0, 60, 3))
    watcher = client.watch_plans(shop.name)
    next(watcher)
    with ThreadPoolExecutor() as threads, faults.holding(shop.name) as solving:
        waiting = threads.submit(shop.plan_after, release(30, "a"), down(30, until=50))
        os.kill(solving(), signal.SIGKILL)
        for stale in (waiting.result(), shop.plan(), next(watcher)):
            assert (stale.stale, stale.version, starts(stale)) == (True, good.version, [40, 50])
            assert "ended" in stale.stale_reason
        assert metric(service, "lotgate_plan_stale", factory=shop.name) == 1
    fresh = next(watcher)  # Nobody has asked for it.
    assert (fresh.stale, fresh.version, starts(fresh)) == (False, good.version + 1, [60, 70])
    assert dict(shop.state().rebuilds) == {"worker_restart": 1}
    assert metric(service, "lotgate_worker_restarts_total", factory=shop.name, cause="crash") == 1


def test_a_worker_that_dies_while_idle_costs_no_plan(service, shop):
    shop.plan_after(order(0, 60, 3))
    for worker in (dead := workers(service)):
        worker.kill()
    eventually(lambda: all(map(ended, dead)))
    shop.state()  # By its answer, the service has seen the sockets close.
    plan = shop.plan_after(down(0, until=40))
    assert (plan.stale, starts(plan)) == (False, [40, 50, 60])


def test_a_frozen_worker_is_replaced_and_a_lost_licence_falls_to_highs(tmp_path):
    faults = Faults(tmp_path)
    with (
        local_service("auto", "--solve-margin", "1", environment=faults.environment) as service,
        Client(service.address) as client,
    ):
        shop = Shop(client, client.create_factory(one_machine(time_limit="500 ms")))
        assert shop.plan_after(order(0, 60, 3)).solve.solver == "gurobi"
        (frozen,) = workers(service)
        frozen.suspend()
        stale = shop.plan_after(down(0, until=40))
        assert (stale.stale, starts(stale)) == (True, [30, 40, 50])
        assert "no answer" in stale.stale_reason
        assert starts(_recovered(shop)) == [40, 50, 60]
        assert ended(frozen)

        (tmp_path / "no-licence").touch()
        assert "licence" in shop.plan_after(down(0, until=50)).stale_reason
        plan = _recovered(shop)
        assert (plan.solve.solver, starts(plan)) == ("highs", [50, 60, 70])
        assert "License has expired" in plan.solve.solver_reason
        assert metric(service, "lotgate_solver_fallbacks_total", cause="licence") == 1
        for cause in ("deadline", "licence"):
            assert metric(service, "lotgate_worker_restarts_total", cause=cause) == 1


def test_a_named_solver_never_falls_back_and_gives_no_plan_of_zeros(tmp_path):
    faults = Faults(tmp_path)
    (tmp_path / "no-licence").touch()
    with (
        local_service("gurobi", environment=faults.environment) as service,
        Client(service.address) as client,
    ):
        shop = Shop(client, client.create_factory(one_machine()))
        with refused("FAILED_PRECONDITION", "NO_PLAN", match="events are applied.*licence"):
            shop.plan_after(order(0, 60, 3))
        (tmp_path / "no-licence").unlink()
        plan = next(client.watch_plans(shop.name))
        assert (plan.solve.solver, starts(plan)) == ("gurobi", [30, 40, 50])

        with faults.holding(shop.name) as solving:
            shop.report(tick(0), down(0))
            busy = psutil.Process(solving())
            os.kill(service.pid, signal.SIGKILL)
            eventually(lambda: ended(busy))  # No worker outlives its service.


def _recovered(shop):
    eventually(lambda: not shop.plan().stale)
    return shop.plan()
