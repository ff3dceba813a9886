"""The twin's whole state, as arrays of records that compiled code can work on.

Records refer to each other by index, with NONE for nothing. A pair `x`, `x_end` is a range in
another table. Lots and machines are chained through `before` and `after` into their station's
queue and its list of idle machines.

Finished lots go into a pool. The first pools are the products', whose lots serve any order. Each of
the others serves one order. Quantities are pieces; where a factory counts lots, each has one.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

Table: TypeAlias = Any
"""A one-dimensional array of one of the record types below."""
Record: TypeAlias = Any

NONE = -1
CRUMB = 1e-6
"""Quantities this close are the same."""
QUANTILES = 1024
"""The number of equally likely values from which a gamma-distributed time is drawn."""

# Where a lot is.
UNSEEN, WAITING, RUNNING, MOVING, HELD, FINISHED = range(6)
# Kinds of event. The loop compares them with `<`, so their order matters.
RUN_ENDS, LOT_ARRIVES, LOOK_AGAIN, SHIFT_CHANGES, FAILS, REPAIRED, UPKEEP_DUE = range(7)
UPKEEP_ENDS, LOT_APPEARS, LOT_RESUMES, HOLD_BEGINS, HOLD_ENDS = range(7, 12)
OUTAGE_BEGINS, OUTAGE_ENDS, ABSENCE_BEGINS = range(12, 15)
# Whether a machine is down now: no, until a time that was told, or until one that each world draws.
UP, TOLD, GUESSED = range(3)
# Dispatch rules, in the order of `lotgate.factory.dispatch.Ranking`.
FIFO, EDD, CRITICAL_RATIO, LEAST_SLACK, SPT, PLAN = range(6)


def _record(integers: str, floats: str = "") -> np.dtype[np.void]:
    return np.dtype([(n, "i8") for n in integers.split()] + [(n, "f8") for n in floats.split()])


CLOCK = _record(
    # `world` seeds all draws. `effort` counts computing work, up to `budget`. `wanted` counts
    # the pools that must get more before the play may end. `traced` counts the rows of `trace`.
    "rule minds_setups counts_pieces world serial entries effort budget stamp wanted traced"
    # The gate: the next release, the first slot for new lots, and assemblies that lack components.
    " next_release first_new gate_first gate_last"
    # The number of periods over which station load is recorded. 0: it is not.
    " periods",
    # The weights are those of the plan's dispatch rule.
    "now gate_at period setup_weight time_weight",
)
STEP = _record(
    # `next` is NONE at the end of the route. `rework_bit` marks in a lot that it was sent back.
    "product station next rework_to rework_bit setup batch_min batch_max product_max"
    # In `links`: its batch groups. In `changes`: the listed times of changes to its setup.
    " group group_end change change_end"
    # In `quantiles`: its time over its mean, if that is gamma.
    " quantiles"
    # In `steps`, after all routes: the same step at its other stations. `station` may be NONE.
    " option option_end takes_machine",
    "time time_per_piece spread machine_time survival sampling rework_share setup_time transport"
    # `work_left` is that of a usual lot, from the start of this step on.
    " transport_spread patience work_left left_per_piece",
)
LANE = _record(
    # A lane is what changes about a step. These two hold a `clock.stamp` while lots are chosen.
    "seen refused"
    # Under the plan's rule: the pieces past this step, and the next one's row among the due times.
    " ahead row"
    # For reports: the batches that gave up waiting for their minimum, and the lots that passed.
    " short_runs passed",
    # Sums of minutes; `stay` runs from a lot's arrival to that at its next step.
    "short_wait setup_minutes wait stay"
    # The next lot should start `lead` before it is due, which is at `target`.
    " lead target",
)
STATION = _record(
    "machine machine_end min_run selective upkeep upkeep_end"
    # In `times`: when its calendar opens and closes, in turn. `shift` is the next change.
    " has_calendar calendar calendar_end shift closed gate_shift"
    " queue_first queue_last waiting idle_first idle_last look_place busy up",
    # `*_spread` is negative for an exponential time.
    "mtbf mttr mtbf_spread mttr_spread look_at counted_at"
    # Machine-minutes: of lots, had all batches been full; lost to setups and to unfilled batches;
    # and that part of the loss which came while the queue was long.
    " work lost lost_under_load",
)
MACHINE = _record(
    # `key` stays the same when other stations get more machines, and so does its luck.
    "key station before after idle setup run_left stops lot running interrupted asleep"
    " upkeep_due in_upkeep down failures wear",
    # `overhang` is how much longer the run takes its lots than the machine. It may be negative.
    "ends stopped_at overhang upkeep_minutes away_until",
)
UPKEEP = _record("", "every every_lots duration spread")
WEAR = _record(
    # One kind of maintenance on one machine, which has fallen due `times` times. A station's first
    # machine has `announced`, a range in `World.times`: the announced starts at the whole station.
    "machine upkeep times announced announced_end",
    "lots_left",
)
PRODUCT = _record(
    # In `links`: pairs of component and lots. In `times`: pairs of due time and lots.
    "first_step part part_end order order_end usual_pieces"
    # In `times`, under the plan's rule: pairs of due time and the lots due by then, in all.
    " due"
    # While a batch is filled: its `clock.stamp`, and the lots of this product in it.
    " batch batched",
    # `flow_*` sums up released lots.
    "survival remake_time flow_lots flow_pieces flow_minutes",
)
POOL = _record(
    # Its range in `finished`.
    "first_output outputs",
    # `spare` is the scrap that the plan has allowed for. `total` is its output so far, counted on
    # from the expected output of all earlier pools, so that `totals` is sorted.
    "stock wanted spare scrapped total",
)
LOT = _record(
    "product step place before after priority key draws reworked furthest holds machine"
    # `option` is its step at the station that it waits or runs at, and NONE until it has chosen.
    # `owed` pieces were lost beyond what the plan allowed for. `row` is its run's in `trace`.
    " pool pieces option owed row",
    # `rest` is the time of a run that was interrupted, or negative. `at` is when it finished, when
    # its processing ends if it is moving, or since when it waits.
    # `good` is the output that the plan expects of it, and `time` its mean time at this station.
    "due rank rest at released entered good time",
)
ENTRY = _record("serial kind who", "time")
CHANGE = _record("origin", "time")
STOP = _record("machine", "end")
RELEASE = _record("product priority key pool pieces", "time due good")
RUN = _record("lot option machine", "start end")


class World(NamedTuple):
    """All the tables that one play works on. `clock` has a single record."""

    # What a play changes. These are views of one buffer, so one loop copies them all.
    clock: Table
    lanes: Table
    stations: Table
    machines: Table
    wear: Table
    products: Table
    pools: Table
    lots: Table
    agenda: Table
    # What stays as it is.
    steps: Table
    upkeeps: Table
    changes: Table
    stops: Table
    links: Table
    quantiles: Table
    times: Table
    releases: Table
    # What a play reports.
    finished: Table
    """By pool from `first_output`: when its lots were finished, in order."""
    totals: Table
    """Beside `finished`: the pool's `total` with that lot."""
    started: Table
    """By release: when it was really made."""
    load: Table
    """By station and period: machine-minutes at work, then machine-minutes up."""
    trace: Table
    """The first runs, as many as it has room for."""


CHANGING = World._fields[: World._fields.index("steps")]
