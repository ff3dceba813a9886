"""Whatever is sent, the answer is never INTERNAL or UNKNOWN, and a refusal changes nothing."""

import math
from functools import cache

import pytest
from google.protobuf.descriptor import FieldDescriptor
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from lotgate.client import Client
from lotgate.v1 import events_pb2 as pb
from lotgate.v1 import service_pb2 as api
from lotgate.wire.factory import factory_message
from tests.server.support import (
    METHODS,
    START,
    Shop,
    one_machine,
    order,
    raw_call,
    raw_channel,
    snapshot,
)

NAME = "target"
WORDS = ["", " ", NAME, "saw", "plank", "cut", "a", "A", "pstpt", "\0", "é" * 5000, "../x", "%s"]
NUMBERS = [0, 1, 2, -1, 600, 10**6, 2**31 - 1, -(2**31)]
SCALARS = {
    FieldDescriptor.CPPTYPE_STRING: WORDS,
    FieldDescriptor.CPPTYPE_BOOL: [False, True],
    FieldDescriptor.CPPTYPE_ENUM: [0, 1, 7, -1],
    FieldDescriptor.CPPTYPE_INT32: NUMBERS,
    FieldDescriptor.CPPTYPE_INT64: [*NUMBERS, int(START * 60), 2**63 - 1, -(2**63)],
    FieldDescriptor.CPPTYPE_DOUBLE: [0, -1, 0.5, 5e-324, 1e308, math.inf, math.nan],
}


def disturb(message, chance):
    """Changes or clears one field, at any depth."""
    present = [field for field, _ in message.ListFields()]
    field = chance.choice(
        present if present and chance.random() < 0.6 else message.DESCRIPTOR.fields
    )
    held, inner = getattr(message, field.name), field.message_type
    if chance.random() < 0.1:
        message.ClearField(field.name)
    elif inner and inner.GetOptions().map_entry:
        if inner.fields_by_name["value"].message_type:
            disturb(held[chance.choice(WORDS)], chance)
        else:
            held[chance.choice(WORDS)] = chance.choice(NUMBERS)
    elif inner and field.is_repeated:
        disturb(chance.choice(held) if held and chance.random() < 0.9 else held.add(), chance)
    elif inner:
        held.SetInParent()
        if inner.fields:
            disturb(held, chance)
    elif field.is_repeated:
        held.append(chance.choice(SCALARS[field.cpp_type]))
    else:
        setattr(message, field.name, chance.choice(SCALARS[field.cpp_type]))


@cache
def sound_event(kind):
    """An event of this kind with every field filled in, so that one fault is all that is wrong."""
    time = {"seconds": int(START * 60)}
    values = {"station": "saw", "product": "plank", "step": "cut", "order_id": "A", "machines": 1}
    values |= {"lots": 1, "start": time, "end": {"seconds": int(START * 60) + 600}}
    values |= {"id": "x", "lot": "a", "machine": "m"}
    if kind in ("wip_snapshot", "demand_update"):
        return snapshot(0, "a") if kind == "wip_snapshot" else order(0, 60, 3)
    fields = pb.Event.DESCRIPTOR.fields_by_name[kind].message_type.fields_by_name
    return pb.Event(time=time, **{kind: {key: values[key] for key in fields if key in values}})


def sound_request(method, chance):
    request = getattr(api, f"{method}Request")()
    if method in ("CreateFactory", "UpdateFactory"):
        name = NAME if method == "UpdateFactory" else "new"
        request.factory.CopyFrom(factory_message(one_machine(name)))
    elif method != "ListFactories":
        request.factory = NAME
    if method in ("ReportEvents", "EvaluateScenario"):
        for kind in chance.sample(pb.Event.DESCRIPTOR.oneofs_by_name["kind"].fields[:], 2):
            request.events.append(sound_event(kind.name))
            request.events[-1].id = kind.name
    return request


def malformed(method, chance):
    request = sound_request(method, chance)
    for _ in range(chance.randint(1, 2) if request.DESCRIPTOR.fields else 0):
        disturb(request, chance)
    data = bytearray(request.SerializeToString())
    if chance.random() < 0.15:
        place = chance.randint(0, len(data))
        data[place : place + chance.randint(0, 9)] = chance.randbytes(chance.randint(0, 4))
    return bytes(data)


@pytest.mark.parametrize("method", METHODS)
def test_a_malformed_request_gets_a_proper_status(service, method):
    with Client(service.address) as client, raw_channel(service.address) as channel:
        shop, others = Shop(client, one_machine(NAME)), set(client.list_factories())

        def everything():
            return client.list_factories(), client.get_factory(NAME), shop.state()

        def reset():
            # So that the next test finds the worker free, every plan asked for is waited for.
            for name in set(client.list_factories()) - others:
                if client.get_state(name).HasField("time"):
                    assert not client.report_events(name, [], wait=2).plan.stale
                client.delete_factory(name)

        seen, rich = {}, method in ("ReportEvents", "CreateFactory", "UpdateFactory")

        @settings(
            max_examples=120 if rich else 25,
            derandomize=True,
            deadline=None,
            database=None,
            suppress_health_check=list(HealthCheck),
        )
        @given(st.randoms(use_true_random=True))
        def check(chance):
            if not seen:
                client.create_factory(shop.factory)
                shop.plan_after(order(0, 60, 3), snapshot(0, "a", stock=1))
                seen["before"] = everything()
            status = raw_call(channel, method, malformed(method, chance))
            assert status not in ("INTERNAL", "UNKNOWN", "ABORTED", "UNAVAILABLE")
            if status == "OK" and (rich or method == "DeleteFactory"):
                seen.clear()
                reset()
            else:
                assert everything() == seen["before"]

        try:
            check()
        finally:
            reset()
