"""The page's two pictures of the stations: their load, and what each machine runs."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from lotgate.factory.units import DAY, Minutes, Moment
from lotgate.factory.working_time import WorkingTime
from lotgate.server.page.data import PageData
from lotgate.v1 import plan_pb2
from lotgate.wire.plans import is_late
from lotgate.wire.times import minutes_of

_LOAD_CELLS = 60
_GANTT_STATIONS, _GANTT_RUNS, _GANTT_SPAN = 12, 1_500, 14 * DAY


def load_map(outlook: plan_pb2.Outlook, start: Moment, data: PageData) -> dict[str, Any]:
    """Each station's load over time, the busiest first. A cell is the percentage of available
    machines at work, "off" shift, or "down" if no machine is there."""
    points = len(outlook.stations[0].busy_machines) if outlook.stations else 0
    stride = math.ceil(points / _LOAD_CELLS) or 1
    step, firsts = stride * minutes_of(outlook.period), range(0, points, stride)
    rows, pressure = [], {}
    for each in outlook.stations:
        busy, available = list(each.busy_machines), list(each.available_machines)
        edges = np.append(firsts, points) * minutes_of(outlook.period)
        worked = np.diff(_shifts(data, each.station, start, edges[-1]).worked(edges))
        loads = [_percent(busy[at : at + stride], available[at : at + stride]) for at in firsts]
        cells = [
            load if load is not None else "down" if minutes > 0.5 else "off"
            for load, minutes in zip(loads, worked.tolist(), strict=True)
        ]
        # Work tails off toward the horizon, so a mean over all of it would hide early steps.
        length = math.ceil(len(cells) / 4) * stride
        stretches = (slice(at, at + length) for at in firsts if not at or at + length <= points)
        pressure[each.station] = max(
            (_percent(busy[x], available[x]) or 0 for x in stretches), default=0
        )
        down = len(data.state.down.get(each.station, ()))
        peak = max(filter(None, loads), default=0)
        rows.append({"name": each.station, "down": down, "peak": peak, "cells": cells})
    return {"step": step, "rows": sorted(rows, key=lambda row: -pressure[str(row["name"])])}


def _percent(busy: Sequence[float], available: Sequence[float]) -> int | None:
    return round(100 * sum(busy) / sum(available)) if sum(available) > 1e-6 else None


def _shifts(data: PageData, station: str, start: Moment, span: Minutes) -> WorkingTime:
    factory = data.factory  # The plan may be for a definition that has been replaced since.
    exists = station in factory.station_index
    calendar = factory.calendar_of(factory.station(station)) if exists else None
    return WorkingTime(calendar, factory.zone, start, 0, span)


def gantt(data: PageData, stations: list[str]) -> dict[str, Any] | None:
    """The runs of the first few `stations`, timed from `start`. None: no play has ended yet."""
    if data.runs is None or data.plan is None:
        return None
    start = data.state.now
    shown = [name for name in stations if name in data.factory.station_index][:_GANTT_STATIONS]
    runs = [each for each in data.runs if each.station in shown and each.end > start]
    end = max((each.end for each in runs), default=start)
    if len(runs) > _GANTT_RUNS or len(data.runs) > 10 * _GANTT_RUNS:  # Later ones are left out.
        end = runs[:_GANTT_RUNS][-1].start if runs else start
    span = min(max(end - start, data.factory.period / 4), _GANTT_SPAN)
    late = {each.order_id for each in data.plan.outlook.orders if is_late(each)}
    late -= {name for name, known in data.state.orders.items() if known.order.every}
    rows: dict[str, dict[str, Any]] = {
        name: {
            "name": name,
            "machines": data.factory.station(name).machines,
            "shifts": _shifts(data, name, start, span).edges.round(1).tolist(),
            "runs": [],
        }
        for name in shown
    }
    for run in (each for each in runs if each.start < start + span):
        times = round(max(run.start - start, 0), 1), round(run.end - start, 1)
        names = run.order_id, run.lot, run.product, run.step
        rows[run.station]["runs"].append(
            [run.machine, *times, *names, run.pieces, run.order_id in late]
        )
    return {"start": start, "span": span, "rows": list(rows.values())}
