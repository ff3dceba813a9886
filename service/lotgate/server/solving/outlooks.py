"""An outlook on its way from a worker. Most are never asked for, so it travels as bare tuples."""

import pickle

from lotgate.planning.plan import OrderOutlook, Outlook, ProductOutlook, StationOutlook
from lotgate.v1 import plan_pb2
from lotgate.wire.plans import outlook_message


def pack(outlook: Outlook) -> bytes:
    tables = (outlook.orders, outlook.products, outlook.stations)
    return pickle.dumps(
        (outlook.period, outlook.cost, *(list(map(tuple, rows)) for rows in tables))
    )


def unpack(packed: bytes) -> plan_pb2.Outlook:
    period, cost, orders, products, stations = pickle.loads(packed)
    return outlook_message(
        Outlook(
            period,
            list(map(OrderOutlook._make, orders)),
            list(map(ProductOutlook._make, products)),
            list(map(StationOutlook._make, stations)),
            cost,
        )
    )
