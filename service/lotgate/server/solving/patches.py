"""The difference between two states, so that a worker is sent only what has changed.

States are never changed in place, so what is the same object is the same.
"""

from dataclasses import fields, replace
from typing import Any, NamedTuple, TypeAlias

from lotgate.state.state import State

StatePatch: TypeAlias = dict[str, Any]
_FIELDS = tuple(field.name for field in fields(State))
_SMALL = 32


class _Entries(NamedTuple):
    changed: dict[str, Any]
    removed: set[str]


def difference(old: State, new: State) -> StatePatch:
    patch = {}
    for name in _FIELDS:
        before, after = getattr(old, name), getattr(new, name)
        if before is not after:
            large = isinstance(after, dict) and len(after) > _SMALL
            patch[name] = _entries(before, after) if large else after
    return patch


def patched(old: State, patch: StatePatch) -> State:
    values = dict(patch)
    for name, value in patch.items():
        if isinstance(value, _Entries):
            values[name] = entries = getattr(old, name) | value.changed
            for key in value.removed:
                del entries[key]
    return replace(old, **values)


def _entries(before: dict[str, Any], after: dict[str, Any]) -> _Entries | dict[str, Any]:
    known = before.get
    changed = {key: value for key, value in after.items() if known(key) is not value}
    if 2 * len(changed) > len(after):
        return after
    return _Entries(changed, before.keys() - after.keys())
