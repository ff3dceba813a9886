"""What turns one state into another, as plain data.

Applying it needs no rules, so the journal holds changes and not events: a later release that
treats events differently still restores just what was acknowledged. Workers get them too.
"""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, TypeVar

import msgspec

from lotgate.state.record import Record
from lotgate.state.state import History, State

_Part = TypeVar("_Part", State, History)
_PIECE = 2_000
"""Entries that are encoded or applied in one go. No other thread runs meanwhile."""


class Changes(Record, frozen=True):
    """A difference between states. It names fields of `State` and `History`, which share none.

    Attributes:
        new: Single values as they now are. Its dicts hold the entries to set, and its tuples the
            items to append.
        emptied: The dicts that lose all their entries first.
        removed: By dict: the keys that it loses first.
        dropped: By tuple: how many of its first items it loses.
    """

    new: State
    emptied: tuple[str, ...] = ()
    removed: dict[str, list[str]] = msgspec.field(default_factory=dict)
    dropped: dict[str, int] = msgspec.field(default_factory=dict)

    def applied_to(self, state: State, own: set[str] | None = None) -> State:
        """`state` with these changes. The dicts named in `own` are changed in place. Any other
        that changes is copied first, and its name added to `own`."""
        own = set() if own is None else own
        history = self._applied(state.history, self.new.history, own)
        return self._applied(state, self.new, own).replace(history=history)

    def _applied(self, old: _Part, new: _Part, own: set[str]) -> _Part:
        values = msgspec.structs.asdict(new)
        for name, value in values.items():
            if isinstance(value, dict):
                values[name] = self._entries(name, getattr(old, name), value, own)
            elif isinstance(value, tuple):
                values[name] = getattr(old, name)[self.dropped.get(name, 0) :] + value
        return type(old)(**values)

    def _entries(
        self, name: str, old: dict[str, Any], new: dict[str, Any], own: set[str]
    ) -> dict[str, Any]:
        if name in self.emptied:
            own.discard(name)
            return new
        if not new and name not in self.removed:
            return old
        entries = old if name in own else old.copy()
        own.add(name)
        for key in self.removed.get(name, ()):
            del entries[key]
        entries.update(new)
        return entries

    def in_pieces(self) -> Iterable["Changes"]:
        """Splits these changes into small ones that, applied in order, have the same effect."""
        return [self] if self.new.size <= 2 * _PIECE else _in_pieces(self)

    @property
    def size(self) -> int:
        """How many entries it sets or removes."""
        return self.new.size + sum(map(len, self.removed.values()))


def difference(old: State, new: State) -> Changes:
    """The changes from `old` to `new`. Records are immutable, so they are compared by identity."""
    emptied, removed, dropped = list[str](), dict[str, list[str]](), dict[str, int]()

    def part(before: _Part, after: _Part) -> _Part:
        values = msgspec.structs.asdict(after)
        for name, value in values.items():
            was = getattr(before, name)
            if isinstance(value, dict | tuple) and value is was:
                values[name] = type(value)()
            elif isinstance(value, tuple):
                dropped[name] = len(was)
            elif isinstance(value, dict):
                changed = {key: each for key, each in value.items() if was.get(key) is not each}
                if 2 * len(changed) >= len(value):
                    emptied.append(name)
                else:
                    values[name], removed[name] = changed, [key for key in was if key not in value]
        return type(after)(**values)

    changed = part(old, new).replace(history=part(old.history, new.history))
    return Changes(changed, tuple(emptied), removed, dropped)


_pack = msgspec.msgpack.Encoder().encode
_unpack = msgspec.msgpack.Decoder(Changes, strict=False).decode


def encoded(changes: Changes) -> list[bytes]:
    """The changes in pieces, each as MessagePack."""
    return [_pack(each) for each in changes.in_pieces()]


def replayed(state: State, pieces: Iterable[bytes], own: set[str] | None = None) -> State:
    """`state` after encoded changes. Raises `msgspec.DecodeError`, or `KeyError` if they are
    another state's."""
    own = set() if own is None else own
    for piece in pieces:
        state = _unpack(piece).applied_to(state, own)
    return state


def _in_pieces(changes: Changes) -> Iterator[Changes]:
    history = _without_entries(changes.new.history)
    bare = _without_entries(changes.new).replace(history=history)
    yield changes.replace(new=bare)
    for entries in _entries_in_pieces(changes.new):
        yield Changes(bare.replace(**entries))
    for entries in _entries_in_pieces(changes.new.history):
        yield Changes(bare.replace(history=history.replace(**entries)))


def _entries_in_pieces(part: State | History) -> Iterator[dict[str, Any]]:
    for name, value in msgspec.structs.asdict(part).items():
        if isinstance(value, dict | tuple):
            items = iter(value.items() if isinstance(value, dict) else value)
            while some := type(value)(islice(items, _PIECE)):
                yield {name: some}


def _without_entries(part: _Part) -> _Part:
    values = msgspec.structs.asdict(part).items()
    return type(part)(**{k: v for k, v in values if not isinstance(v, dict | tuple)})
