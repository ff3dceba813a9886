from random import Random

import pytest
from google.protobuf.message import DecodeError

from benchmarks.traffic import Traffic
from lotgate.v1.service_pb2 import ReportEventsRequest
from lotgate.wire import parts


def parsed(merge, data):
    request = ReportEventsRequest()
    try:
        merge(request, data)
    except DecodeError:
        return None
    return request


@pytest.mark.parametrize("size", [1, 20, 300])
def test_parsing_in_parts_gives_what_protobuf_gives_also_for_damaged_requests(monkeypatch, size):
    monkeypatch.setattr(parts, "PART_BYTES", size)
    random = Random(size)
    traffic, refused = Traffic("shop", random, "pieces", wild=True), 0
    for turn in range(300):
        request = ReportEventsRequest(factory="shop", events=traffic.batch(20), wait=1)
        data = bytearray(request.SerializeToString())
        if turn % 2:
            place = random.randrange(len(data))
            data[place : place + random.randint(0, 3)] = random.randbytes(random.randint(0, 3))
        whole = parsed(ReportEventsRequest.MergeFromString, bytes(data))
        assert parsed(parts.merge_in_parts, memoryview(bytes(data))) == whole
        refused += whole is None
    assert 30 < refused < 150
