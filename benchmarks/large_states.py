"""Whether a large factory slows its own events, or anyone else's calls. The journal is on.

    python -m benchmarks.large_states

First, single events of each kind go in turn to three factories with 1, 10 and 100 times a usual
state. Then one factory takes the largest batches allowed, while another is called without a pause.
"""

import itertools
import multiprocessing
import tempfile
import time
import urllib.request
from collections import defaultdict
from contextlib import ExitStack
from statistics import fmean, median

import grpc
import typer
from grpc_health.v1 import health_pb2, health_pb2_grpc

from benchmarks.measures import timed
from benchmarks.shop import START, small_factory
from lotgate import console
from lotgate.client import Client
from lotgate.launch import local_service
from lotgate.server.limits import MAX_BATCH_EVENTS
from lotgate.state.limits import MAX_LOTS, MAX_ORDERS
from lotgate.v1 import events_pb2 as pb
from lotgate.v1 import service_pb2 as api
from lotgate.wire.times import timestamp

USUAL, SCALES = 1_950, (1, 10, 100)
"""Lots, and as many orders. It has a twentieth as many announced stops."""
_IDS = itertools.count()
_PATH = "/lotgate.v1.ReleaseControlService/"


def event(**kind):
    number = next(_IDS)
    return pb.Event(id=str(number), time=timestamp(START + number / 1000), **kind)


def snapshot(lots):
    """Its ids are long, so that the largest batch comes near the limit on bytes."""
    floor = [pb.Lot(id=f"lot-{n:050}", product="a", step="weld") for n in range(lots)]
    return event(wip_snapshot={"lots": floor})


def orders(numbers, lots=2):
    due = [(n, timestamp(START + 10_000 + n)) for n in numbers]
    return event(
        demand_update={
            "orders": [pb.Order(id=f"o{n:050}", product="a", due=t, lots=lots) for n, t in due]
        }
    )


def stop(name):
    times = {"start": timestamp(START + 1e6), "end": timestamp(START + 2e6)}
    return event(maintenance_scheduled={"id": name, "station": "cut", "machines": 1, **times})


def one_of_each(turn):
    """Together they leave a state about as it was."""
    lot, machine = {"lot": f"new-{turn}"}, {"station": "cut", "machine": "1"}
    yield event(lot_released=lot | {"product": "a"})
    yield event(lot_moved=lot | {"product": "a", "step": "paint"})
    yield event(lot_held=lot)
    yield event(lot_freed=lot)
    yield event(lot_scrapped=lot) if turn % 2 else event(lot_completed=lot | {"product": "a"})
    yield orders([10**6 + turn], 1)
    yield event(shipment={"order_id": f"o{10**6 + turn:050}", "lots": 1})
    yield event(machine_down=machine)
    yield event(machine_up=machine)
    yield stop("new")
    yield event(maintenance_cancelled={"id": "new"})
    yield event(clock_advanced={})


def unplanned(client, name):
    """A factory that has had its one plan, so that no solver competes with what is measured."""
    never = {"replan_on": ["machine_up"], "major_stations": ["paint"], "review_interval": 5e6}
    client.create_factory(small_factory(name).with_planning(**never))
    client.report_events(name, [event(clock_advanced={})], wait=api.WAIT_FOR_PLAN_ALWAYS)


def time_per_event(client, turns):
    seconds = defaultdict(lambda: defaultdict(list))
    for scale in SCALES:
        unplanned(client, str(scale))
        client.report_events(str(scale), [orders(range(scale * USUAL))])
        client.report_events(str(scale), [stop(str(n)) for n in range(scale * USUAL // 20)])
        for _ in range(3):
            whole = snapshot(scale * USUAL)
            with timed(taken := []):
                client.report_events(str(scale), [whole])
            seconds["wip_snapshot, for 1,000 lots"][scale].append(taken[0] * 1000 / (scale * USUAL))
    for turn in range(turns):
        for each, scale in itertools.product(one_of_each(turn), SCALES):
            with timed(seconds[each.WhichOneof("kind")][scale]):
                client.report_events(str(scale), [each])
    rows = [(kind, *_ratios(map(median, x.values()))) for kind, x in seconds.items()]
    singles = [x for kind, x in seconds.items() if "snapshot" not in kind]
    means = (fmean(itertools.chain(*(x[scale] for x in singles))) for scale in SCALES)
    rows.append(("the mean of all single events", *_ratios(means)))
    header = ["Median time of a call", ">ms at 1", ">10, as a ratio", ">100"]
    console.print_table(f"At 1, 10 and 100 times {USUAL:,} lots and orders", header, rows)
    for scale in SCALES:
        client.delete_factory(str(scale))


def _ratios(values):
    first, *others = values
    return f"{1000 * first:.2f}", *(f"{each / first:.2f}" for each in others)


def _report(*events, **more):
    return "ReportEvents", api.ReportEventsRequest(factory="large", events=events, **more)


WORKS = {
    "nothing": lambda: None,
    f"a snapshot of {MAX_LOTS:,} lots": lambda: _report(snapshot(MAX_LOTS)),
    f"{MAX_ORDERS:,} orders": lambda: _report(orders(range(MAX_ORDERS))),
    "both again, in one batch": lambda: _report(snapshot(MAX_LOTS), orders(range(MAX_ORDERS))),
    f"{MAX_BATCH_EVENTS:,} events of one order": lambda: _report(
        *(orders([n], 1) for n in range(MAX_BATCH_EVENTS))
    ),
    "its plan": lambda: _report(wait=api.WAIT_FOR_PLAN_ALWAYS),
    "its metrics": lambda: "metrics",
    "its state": lambda: ("GetState", api.GetStateRequest(factory="large")),
    "its page": lambda: "page.json?factory=large",
}
"""Each gives a call, or a path on the operations port."""


def fetch(service, path):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    return opener.open(f"http://{service.ops_address}/{path}").read()


def channel_to(service):
    options = [("grpc.enable_http_proxy", 0), ("grpc.max_receive_message_length", -1)]
    return grpc.insecure_channel(service.address, options)


def do_works(service, pipe):
    """In a process of its own, so that making large requests does not hold up the probes."""
    with Client(service.address) as client, channel_to(service) as channel:
        unplanned(client, "large")
        for prepare in WORKS.values():
            work = prepare()
            data = work[1].SerializeToString() if isinstance(work, tuple) else b""
            pipe.send(len(data))
            if data:
                channel.unary_unary(_PATH + work[0])(data)
            else:
                fetch(service, work) if work else time.sleep(3)
            pipe.send("done")


def neighbours(service, client, channel):
    """The slowest answer to each probe, while the large factory is at work."""
    health, rows = health_pb2_grpc.HealthStub(channel), []
    probes = {
        "/healthz": lambda: fetch(service, "healthz"),
        "gRPC health": lambda: health.Check(health_pb2.HealthCheckRequest()),
        "another's event": lambda: client.report_events("other", [event(clock_advanced={})]),
        "another's plan": lambda: client.get_plan("other"),
    }
    unplanned(client, "other")
    ours, theirs = multiprocessing.Pipe()
    multiprocessing.get_context("spawn").Process(target=do_works, args=(service, theirs)).start()
    theirs.close()
    for name in WORKS:
        size, seconds, began = ours.recv(), defaultdict(list), time.perf_counter()
        while not ours.poll(0.005):
            for probe, run in probes.items():
                with timed(seconds[probe]):
                    run()
        ours.recv()
        taken, worst = time.perf_counter() - began, median if name == "nothing" else max
        slowest = (f"{1000 * worst(each):.1f}" for each in seconds.values())
        rows.append((name, f"{size / 2**20:.0f}", f"{taken:.1f}", *slowest))
    header = ["Meanwhile", ">MiB", ">takes, s", *(f">{probe}" for probe in probes)]
    console.print_table("The slowest answer in ms; with nothing, the median", header, rows)


def main(turns: int = 1_800):
    with ExitStack() as stack:
        data = stack.enter_context(tempfile.TemporaryDirectory())
        service = stack.enter_context(local_service("highs", "--data", data))
        client = stack.enter_context(Client(service.address))
        if turns:
            time_per_event(client, turns)
        neighbours(service, client, stack.enter_context(channel_to(service)))


if __name__ == "__main__":
    typer.run(main)
