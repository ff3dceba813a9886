import itertools
import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from benchmarks.shop import batches, small_factory
from lotgate.client import Client
from lotgate.factory import examples
from lotgate.launch import local_service
from lotgate.server.storage.backup import back_up
from tests.server.support import (
    IF_DUE,
    Shop,
    eventually,
    fetch,
    free_address,
    log_entries,
    lotgate,
    metric,
    one_machine,
    order,
    raw_channel,
    refused,
    release,
    starts,
    workers,
)


def test_a_clean_stop_and_a_backup_keep_everything(tmp_path):
    """The client and its watcher stay the same throughout."""
    address, log, sent = free_address(), tmp_path / "log", list(itertools.islice(batches(), 40))
    name = 'it\'s "quoted"; DROP TABLE factories'
    with Client(address) as client, ThreadPoolExecutor() as threads, log.open("wb") as stream:
        shop, watcher = Shop(client, small_factory(name)), client.watch_plans(name)
        arguments = ("--listen", address, "--data", str(tmp_path / "data"), "--log-level", "info")
        with local_service("highs", *arguments, log=stream) as service:
            client.create_factory(shop.factory)
            client.delete_factory(client.create_factory(one_machine()).name)
            for batch in sent[:-1]:
                shop.report(*batch, wait=IF_DUE)
            plan, state, children = shop.plan_after(), shop.state(), workers(service)
            assert next(watcher) == plan
            next_plan = threads.submit(next, watcher)
            copied = lotgate("backup", tmp_path / "data", "--out", tmp_path / "copy")
            assert (copied.returncode, str(state.revision) in copied.stdout) == (0, True)
        assert log_entries(log)[-1]["event"] == "stopped"
        assert not any(child.is_running() for child in children)

        during_the_gap = threads.submit(shop.state)
        with local_service("highs", "--listen", address, "--data", str(tmp_path / "copy")):
            assert client.list_factories() == [name]
            assert (during_the_gap.result(), shop.plan()) == (state, plan)
            assert len(shop.report(*sent[0]).repeated_event_ids) == len(sent[0])
            assert shop.plan_after(*sent[-1]).version == plan.version + 1
            assert next_plan.result().version == plan.version + 1


def test_a_plan_that_grew_old_during_a_restart_is_stale_until_the_next(tmp_path, faults):
    factory, serve = one_machine(clock="wall", review_interval="100 ms"), ("--data", str(tmp_path))
    with local_service("highs", *serve) as service, Client(service.address) as client:
        version = Shop(client, client.create_factory(factory)).plan().version
    with ExitStack() as stack:
        with faults.holding(factory.name):
            service = stack.enter_context(
                local_service("highs", *serve, environment=faults.environment)
            )
            shop = Shop(stack.enter_context(Client(service.address)), factory)
            assert shop.plan().stale and shop.plan().version >= version
        eventually(lambda: not shop.plan().stale)


@pytest.mark.skipif(sys.platform != "linux", reason="sets the limits of another process")
def test_a_full_disk_refuses_events_keeps_serving_reads_and_recovers(tmp_path):
    """A limit on the size of files stands in for the disk; it needs no right to mount one."""
    with (
        local_service("highs", "--data", str(tmp_path), log=subprocess.DEVNULL) as service,
        Client(service.address, retry_for=0) as client,
        raw_channel(service.address) as channel,
    ):

        def health():
            reply = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
            return reply.status == reply.SERVING, fetch(service.ops_address, "/readyz")[0]

        shop = Shop(client, client.create_factory(one_machine()))
        shop.plan_after(order(0, 60, 3), release(0, "a"))
        shop.report(release(1, "b"))
        before, process, last = shop.state(), psutil.Process(service.pid), release(2, "c")
        limits = process.rlimit(psutil.RLIMIT_FSIZE)
        process.rlimit(psutil.RLIMIT_FSIZE, (1, limits[1]))
        for change in (lambda: shop.report(last), lambda: client.create_factory(one_machine())):
            with refused("UNAVAILABLE", "STORAGE_FAILED"):
                change()
        unstored = shop.plan_after()
        assert (unstored.stale, starts(unstored)) == (True, [50])
        assert (shop.state(), client.list_factories()) == (before, [shop.name])
        eventually(lambda: health() == (False, 503))
        assert fetch(service.ops_address, "/healthz")[0] == 200
        assert metric(service, "lotgate_rejected_events_total", reason="storage_failed") == 1

        process.rlimit(psutil.RLIMIT_FSIZE, limits)
        eventually(lambda: health() == (True, 200) and not shop.plan().stale)
        assert shop.report(last).revision == before.revision + 1


def test_a_service_starts_on_a_full_disk_and_recovers_once_there_is_room(tmp_path):
    serve = ("highs", "--data", str(tmp_path / "data"))
    with local_service(*serve) as service, Client(service.address) as client:
        shop = Shop(client, client.create_factory(one_machine()))
        shop.plan_after(order(0, 60, 3), release(0, "a"))
        before = shop.state()
        os.kill(service.pid, signal.SIGKILL)
    (tmp_path / "data/lotgate.db-shm").unlink()
    no_room = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (1, r.RLIM_INFINITY))"
    (tmp_path / "sitecustomize.py").write_text(no_room)
    with (
        local_service(
            *serve, environment={"PYTHONPATH": str(tmp_path)}, log=subprocess.DEVNULL
        ) as service,
        Client(service.address) as client,
    ):
        shop = Shop(client, shop.factory)
        assert (shop.state(), starts(shop.plan())) == (before, [40, 50])
        assert fetch(service.ops_address, "/readyz")[0] == 503
        psutil.Process(service.pid).rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY,) * 2)
        eventually(lambda: fetch(service.ops_address, "/readyz")[0] == 200)
        shop.report(release(1, "b"))
        assert back_up(tmp_path / "data", tmp_path / "copy") == {shop.name: before.revision + 1}


@pytest.mark.slow
def test_a_simulation_finishes_though_the_service_is_killed_under_it(tmp_path):
    address = free_address()
    serve = ("highs", "--listen", address, "--data", str(tmp_path))
    run = [sys.executable, "-m", "lotgate_sim", "run", examples.path("paper.toml")]
    run += ["--demand", examples.path("paper-steady.csv"), "--policy", "adaptive"]
    run += ["--minutes", "5000", "--server", address, "--json"]
    with subprocess.Popen(run, stdout=subprocess.PIPE) as simulation:
        with local_service(*serve) as service:
            eventually(lambda: (metric(service, "lotgate_plans_total") or 0) > 20)
            os.kill(service.pid, signal.SIGKILL)
        assert simulation.poll() is None
        with local_service(*serve):
            result = json.loads(simulation.communicate(timeout=120)[0])
    assert simulation.returncode == 0
    # 150 lots fall due. Lost releases would be made twice, and doubled ones never.
    assert 130 <= result["completed"] <= 170
