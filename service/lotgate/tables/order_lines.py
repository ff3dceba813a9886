"""Gives each row of a demand table an id of its own: `SO1`, `SO1#2`, or `PRODUCT#1` for no order.

A service counts shipments by that id. So a line that it knows keeps its id, whatever lines come
and go around it, and a new line never gets one that it knows.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import count
from typing import NamedTuple

from lotgate.factory.fields import MAX_NAME_LENGTH
from lotgate.factory.units import Minutes, Moment
from lotgate.tables.rows import DemandRow, stem_of
from lotgate.v1.service_pb2 import State
from lotgate.wire.times import minutes_of


class KnownLine(NamedTuple):
    """An order that a service has, or has had."""

    id: str
    product: str
    due: Moment | None
    sent_at: Moment
    lots: int | None
    """None: it is closed."""


def known_lines(state: State) -> list[KnownLine]:
    """The open orders, and then the closed ones."""
    lines = []
    for each in state.orders:
        order, sent = each.order, minutes_of(each.sent)
        lines.append(KnownLine(order.id, order.product, minutes_of(order.due), sent, order.lots))
    for old in state.closed_orders:
        due = minutes_of(old.due) if old.HasField("due") else None
        lines.append(KnownLine(old.id, old.product, due, sent_at=minutes_of(old.sent), lots=None))
    return lines


def with_ids(
    rows: Sequence[DemandRow], known: Iterable[KnownLine] = (), now: Moment = 0.0
) -> list[DemandRow]:
    """Gives the rows their ids, and appends a row of 0 lots for each open line that is now gone.

    New lines are numbered by due time, so that sorting the sheet changes no id.
    """
    given, lines = {row.order for row in rows}, defaultdict[str, list[KnownLine]](list)
    taken = set(given)
    for line in known:
        taken.add(line.id)
        if line.id in given:
            lines[line.id].append(line)
        elif line.id != stem_of(line.id):
            lines[f"{stem_of(line.id)}#"].append(line)
    places = defaultdict[tuple[str, str], list[int]](list)
    for index, row in sorted(enumerate(rows), key=lambda x: (x[1].due, x[1].product, x[1].lots)):
        places[row.order, "" if row.order else row.product].append(index)
    named, gone = list(rows), []
    for (order, product), indices in places.items():
        prefix = f"{(order or product)[: MAX_NAME_LENGTH - 8]}#"
        its_lines = lines.pop(order, []) + lines.pop(prefix, [])
        ids, unmatched = _matched([rows[each] for each in indices], its_lines, now)
        first = [order] * (bool(order) and all(line.id != order for line in its_lines))
        numbered = (f"{prefix}{number}" for number in count(2 if order else 1))
        for index, name in zip(indices, ids, strict=True):
            name = name or (first.pop() if first else next(x for x in numbered if x not in taken))
            taken.add(name)
            named[index] = rows[index]._replace(order=name)
        gone += [DemandRow(x.id, x.product, x.due or 0.0, lots=0) for x in unmatched if x.lots]
    return named + gone


def _matched(
    rows: list[DemandRow], lines: list[KnownLine], now: Moment
) -> tuple[list[str | None], list[KnownLine]]:
    """Pairs rows with known lines, surest first. Returns each row's id, and the lines left over."""
    if len(rows) == 1 and [line.id for line in lines] == [rows[0].order]:
        return [rows[0].order], []
    ids: list[str | None] = [None] * len(rows)
    left = sorted(lines, key=lambda x: (x.lots is None, x.due or 0, len(x.id), x.id))

    def match(
        of_row: Callable[[DemandRow], Hashable], of_line: Callable[[KnownLine], Hashable]
    ) -> None:
        waiting = defaultdict[Hashable, deque[str]](deque)
        for line in left:
            waiting[line.product, of_line(line)].append(line.id)
        for index, row in enumerate(rows):
            if ids[index] is None and (same := waiting[row.product, of_row(row)]):
                ids[index] = same.popleft()
        used = set(ids)
        left[:] = [line for line in left if line.id not in used]

    match(lambda row: (_second(row.due), row.lots), lambda x: (_second(x.due), x.lots))
    match(lambda row: _second(row.due), lambda x: _second(x.due))
    # A table may give times from now, which move with the clock.
    match(lambda row: _second(row.due - now), lambda x: x.due and _second(x.due - x.sent_at))
    # Only an open line can have been given another date.
    match(lambda row: row.lots, lambda x: x.lots)
    match(lambda row: True, lambda x: x.lots is not None or x.due is None)
    return ids, left


def _second(time: Minutes | None) -> int | None:
    return None if time is None else round(time * 60)
