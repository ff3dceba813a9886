"""Random events of every kind, as an untidy MES sends them: some late, and some wrong."""

import itertools
from pathlib import Path

from lotgate.factory import parse_factory
from lotgate.v1 import events_pb2 as pb
from lotgate.wire.times import duration, timestamp

START = 28_401_120.0
SMALL_LIMITS = {"PYTHONPATH": str(Path(__file__).parent / "small_limits")}
"""Variables for `local_service`."""
KINDS = [field.name for field in pb.Event.DESCRIPTOR.oneofs_by_name["kind"].fields]
_STATIONS, _PRODUCTS, _STEPS = ("saw", "mill"), ("a", "b"), ("cut", "mill")
_FAR = {"seconds": 253_402_214_400}
"""9999-12-31."""


class Traffic:
    """For one factory. If it is `wild`, a few values lie at the ends of their ranges."""

    def __init__(self, name, random, unit="lots", wild=False):
        self.name, self.now, self._random, self._unit, self._wild = name, START, random, unit, wild
        self._ids, self._lots, self._orders = itertools.count(), [], ["o"]

    def definition(self):
        """Each call gives another, with the same steps."""
        choice = self._random.choice
        per_piece = {"time_per_piece": 1} if self._unit == "pieces" else {}
        route = [
            {"step": step, "station": at, "time": choice((10, 20))}
            for step, at in zip(_STEPS, _STATIONS, strict=True)
        ]
        planning = {
            "period": 20,
            "horizon": choice((200, 400)),
            "policy": choice(("adaptive", "adaptive", "pstpt", "lags")),
            "formulation": choice(("auto", "aggregated")),
            "frozen_window": choice((0, 30)),
            "clock": choice(("events",) * 5 + ("wall",) * self._wild),
        }
        failures = choice(({}, {"mtbf": 500, "mttr": 30}))
        sized = {"lot_size": 10} if per_piece else {}
        keys = {
            "name": self.name,
            "unit": self._unit,
            "planning": planning,
            "stations": [{"name": at, "machines": choice((2, 3)), **failures} for at in _STATIONS],
            "products": [
                {"name": "a", "route": [route[0] | per_piece, route[1]], **sized},
                {"name": "b", "route": route, **sized},
            ],
        }
        return parse_factory(keys)

    def batch(self, most=6):
        self.now += self._random.choice((0, 1, 5, 20))
        return [self.event() for _ in range(self._random.randint(1, most))]

    def event(self, kind=None):
        random = self._random
        kind = kind or random.choice(KINDS + ["lot_released", "lot_completed", "demand_update"] * 2)
        time = self.now - random.choice((0, 0, 0, 0, 3, 100))
        return pb.Event(id=str(next(self._ids)), time=timestamp(time), **{kind: self._fact(kind)})

    def _fact(self, kind):
        random, number = self._random, next(self._ids)
        if kind == "lot_released" or not self._lots:
            self._lots = [*self._lots[-11:], (f"L{number}", random.choice(_PRODUCTS))]
        lot, product = self._lots[-1] if kind == "lot_released" else random.choice(self._lots)
        of_lot = {"lot": lot, "product": product, **self._contents()}
        machine = {"station": random.choice(_STATIONS), "machine": random.choice("12")}
        stop = {"id": f"pm{number % 40}", "station": machine["station"], "machines": 1}
        return {
            "wip_snapshot": self._snapshot,
            "machine_down": lambda: machine | {"expected_return": self._end()},
            "machine_up": lambda: machine,
            "maintenance_scheduled": lambda: stop | self._stretch(),
            "maintenance_cancelled": lambda: {"id": stop["id"]},
            "demand_update": lambda: self._demand(f"o{number}"),
            "lot_released": lambda: of_lot,
            "lot_moved": lambda: of_lot | self._place(),
            "lot_held": lambda: {"lot": lot, "until": self._end()},
            "lot_freed": lambda: {"lot": lot},
            "lot_scrapped": lambda: {"lot": lot, "pieces": min(of_lot["pieces"], 2)},
            "lot_completed": lambda: of_lot,
            "shipment": lambda: {"order_id": random.choice(self._orders), "lots": 1},
            "clock_advanced": dict,
        }[kind]()

    def _rarely(self, usual, *extremes):
        is_time = self._wild and self._random.random() < 0.02
        return self._random.choice(extremes) if is_time else usual

    def _contents(self):
        pieces = self._random.choice((0, 3, 10)) * (self._unit == "pieces")
        return {"order": self._random.choice(["", "", *self._orders[-2:]]), "pieces": pieces}

    def _place(self):
        remaining = self._rarely(self._random.choice((None, 0, 7)), 5e6)
        left = None if remaining is None else duration(remaining)
        return {"step": self._random.choice(_STEPS), "remaining": left}

    def _end(self):
        soon = self._random.choice((None, timestamp(self.now + self._random.uniform(-10, 90))))
        return self._rarely(soon, _FAR, timestamp(0))

    def _stretch(self):
        start = self.now + self._random.uniform(-20, 60)
        end = self._rarely(timestamp(start + 30), _FAR)
        return {"start": self._rarely(timestamp(start), timestamp(0)), "end": end}

    def _snapshot(self):
        lots = [
            pb.Lot(id=lot, product=product, **self._place(), **self._contents())
            for lot, product in self._lots[-self._random.randint(1, 6) :]
        ]
        stock = {name: self._rarely(self._random.randrange(3), 10**6) for name in _PRODUCTS}
        return {"lots": lots, "finished_stock": stock}

    def _demand(self, new):
        random, gone = self._random, []
        name = random.choice((new, new, random.choice(self._orders)))
        if name == new:
            gone, self._orders = self._orders[:-5], [*self._orders[-5:], new]
        every = self._rarely(random.choice((None, None, None, 90)), 1, 5e6)
        due = self._rarely(self.now + random.uniform(-50, 300), 0, 120_000_000)
        order = pb.Order(
            id=name,
            product=_PRODUCTS[len(name) % 2 if name == "o" else int(name[-1]) % 2],
            due=timestamp(due),
            lots=self._rarely(random.randint(1, 3), 100, 10**6),
            every=every and duration(every),
            until=every and self._rarely(random.choice((None, timestamp(due + 500))), _FAR),
            priority=self._rarely(random.choice((0, 0, 1)), 1000),
            not_before=self._end() if random.random() < 0.2 else None,
            shipped=self._rarely(0, 1, 2**31 - 1),
        )
        return {"orders": [order], "cancelled_order_ids": gone}
