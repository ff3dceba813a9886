"""Small factories, events, and ways to look at a running service."""

import json
import os
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

import grpc
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from lotgate.client import ServiceError
from lotgate.factory import parse_factory
from lotgate.v1 import events_pb2 as pb
from lotgate.v1 import service_pb2 as api
from lotgate.wire.times import minutes_of, timestamp

ROOT = Path(__file__).parents[2]
START = 28_401_120.0
IF_DUE, ALWAYS = api.WAIT_FOR_PLAN_IF_DUE, api.WAIT_FOR_PLAN_ALWAYS
METHODS = api.DESCRIPTOR.services_by_name["ReleaseControlService"].methods_by_name


def one_machine(name=None, route=None, **planning):
    """One machine and 10 min a lot, with a period of 10: its plans can be made on paper."""
    defaults = {"period": 10, "horizon": 200, "policy": "pstpt", "clock": "events"}
    route = route or [{"step": "cut", "station": "saw", "time": 10}]
    return parse_factory(
        {
            "name": name or f"shop-{uuid4().hex[:8]}",
            "planning": defaults | planning,
            "stations": [{"name": "saw"}],
            "products": [{"name": "plank", "route": route}],
        }
    )


def at(minute):
    return timestamp(START + minute)


def event(minute, id=None, **kind):
    return pb.Event(id=id or uuid4().hex, time=None if minute is None else at(minute), **kind)


def order(minute, due, lots, name="A", **rest):
    wanted = pb.Order(id=name, product="plank", due=at(due), lots=lots, **rest)
    return event(minute, demand_update={"orders": [wanted]})


def release(minute, lot):
    return event(minute, lot_released={"lot": lot, "product": "plank"})


def down(minute, until=None, machine="m1"):
    back = None if until is None else at(until)
    fact = pb.MachineDown(station="saw", machine=machine, expected_return=back)
    return event(minute, machine_down=fact)


def snapshot(minute, *lots, stock=0):
    floor = [pb.Lot(id=lot, product="plank", step="cut") for lot in lots]
    return event(minute, wip_snapshot={"lots": floor, "finished_stock": {"plank": stock}})


def tick(minute):
    return event(minute, clock_advanced={})


def starts(plan):
    """The minute of each lot's release."""
    return [round(minutes_of(r.time) - START, 3) for r in plan.releases for _ in range(r.lots)]


class Shop:
    """A factory on a service."""

    def __init__(self, client, factory):
        self.client, self.factory, self.name = client, factory, factory.name

    def report(self, *events, **options):
        return self.client.report_events(self.name, events, **options)

    def plan_after(self, *events):
        return self.report(*events, wait=ALWAYS).plan

    def plan(self, **options):
        return self.client.get_plan(self.name, **options)

    def state(self):
        return self.client.get_state(self.name)


@contextmanager
def refused(code, reason=None, field=None, match=None):
    with pytest.raises(ServiceError, match=match) as caught:
        yield
    error = caught.value
    assert error.code.name == code, error
    assert reason in (None, error.reason)
    if field:
        assert field in [problem.field for problem in error.problems], error.problems


def eventually(check, seconds=60):
    """The first true result of `check`. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


def raw_channel(address):
    return grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)])


def raw_call(channel, method, data, token=None):
    """The status of a call with these bytes, or of a stream's opening."""
    path = f"/{METHODS[method].containing_service.full_name}/{method}"
    metadata = [("authorization", f"Bearer {token}")] if token else None
    try:
        if METHODS[method].server_streaming:
            stream = channel.unary_stream(path)(data, metadata=metadata, timeout=60)
            if not stream.initial_metadata():
                next(stream)
            stream.cancel()
        else:
            channel.unary_unary(path)(data, metadata=metadata, timeout=60)
    except grpc.RpcError as error:
        return error.code().name
    return "OK"


def fetch(address, path, headers=None, tls=None):
    """The status and the text of an HTTP GET."""
    handlers = [urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=tls)]
    url = f"{'https' if tls else 'http'}://{address}{path}"
    try:
        reply = urllib.request.build_opener(*handlers).open(
            urllib.request.Request(url, headers=headers or {}), timeout=60
        )
    except urllib.error.HTTPError as error:
        reply = error
    with reply:
        return reply.status, reply.read().decode()


def metric(service, name, **labels):
    """The sum of the samples that have these labels; None if there are none."""
    families = text_string_to_metric_families(fetch(service.ops_address, "/metrics")[1])
    values = [
        sample.value
        for family in families
        for sample in family.samples
        if sample.name == name and labels.items() <= sample.labels.items()
    ]
    return sum(values) if values else None


def workers(service):
    return psutil.Process(service.pid).children()


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE and process.num_threads() == 1
    except psutil.NoSuchProcess:
        return True


def log_entries(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        return f"127.0.0.1:{taken.getsockname()[1]}"


def lotgate(*arguments, **environment):
    """Runs the command to its end."""
    ports = {"LOTGATE_LISTEN": "127.0.0.1:0", "LOTGATE_OPS_LISTEN": "127.0.0.1:0"}
    return subprocess.run(
        [sys.executable, "-m", "lotgate", *map(str, arguments)],
        env=os.environ | ports | environment,
        capture_output=True,
        text=True,
        timeout=120,
    )


class Faults:
    """Switches the faults of faults/sitecustomize.py."""

    def __init__(self, directory):
        self.directory = directory
        self.environment = {
            "TEST_FAULTS": str(directory),
            "PYTHONPATH": str(Path(__file__).parent / "faults"),
        }

    @contextmanager
    def holding(self, name):
        """The factory's solves hang. Yields a function that waits for one, and gives its pid."""
        hold, pid = self.directory / f"{name}.hold", self.directory / f"{name}.pid"
        pid.unlink(missing_ok=True)
        hold.touch()
        try:
            yield lambda: eventually(pid.exists) and int(pid.read_text())
        finally:
            hold.unlink()
