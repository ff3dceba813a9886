"""Edits to a dict or a tuple that leave it as it is, and cost nothing for its size."""

from collections.abc import Iterable, Iterator, MutableMapping
from itertools import chain, islice
from typing import Any, Generic, TypeVar, overload

_T = TypeVar("_T")
_Other = TypeVar("_Other")


class EditedDict(MutableMapping[str, _T]):
    """A dict with edits laid over it, ordered as a dict would be. No value may be None.

    Attributes:
        changed: The entries that are new or have another value.
        removed: Keys of the original that were deleted, also if they were set again.
        emptied: Whether all of the original is gone.
    """

    def __init__(self, original: dict[str, _T]) -> None:
        self.changed: dict[str, _T] = {}
        self.removed: dict[str, None] = {}
        self.emptied = False
        self._original, self._size = original, len(original)

    @overload
    def get(self, key: str, /) -> _T | None: ...

    @overload
    def get(self, key: str, /, default: _T | _Other) -> _T | _Other: ...

    def get(self, key: str, /, default: Any = None) -> Any:
        if (value := self.changed.get(key)) is not None:
            return value
        return default if key in self.removed else self._original.get(key, default)

    def __getitem__(self, key: str) -> _T:
        if (value := self.get(key)) is None:
            raise KeyError(key)
        return value

    def __contains__(self, key: Any) -> bool:
        return self.get(key) is not None

    def __setitem__(self, key: str, value: _T) -> None:
        self._size += self.get(key) is None
        self.changed[key] = value

    def __delitem__(self, key: str) -> None:
        if self.get(key) is None:
            raise KeyError(key)
        self._size -= 1
        self.changed.pop(key, None)
        if key in self._original:
            self.removed[key] = None

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[str]:
        original, removed = self._original, self.removed
        kept = (key for key in original if key not in removed)
        return chain(kept, (key for key in self.changed if key in removed or key not in original))

    def copy(self) -> dict[str, _T]:
        entries = self._original.copy()
        for key in self.removed:
            del entries[key]
        entries.update(self.changed)
        return entries

    def replace_all(self, entries: dict[str, _T]) -> None:
        """Makes `entries` its whole content, without copying them."""
        self.changed, self.removed, self.emptied = entries, {}, True
        self._original, self._size = {}, len(entries)

    def keep_last(self, count: int) -> list[_T]:
        """Drops and returns all but the newest `count`, but only once it has a tenth too many."""
        if self._size <= count * 1.1:
            return []
        return [self.pop(key) for key in list(islice(self, self._size - count))]


class EditedTuple(Generic[_T]):
    """The original tuple without its first `dropped` items, followed by those `added`."""

    def __init__(self, original: tuple[_T, ...]) -> None:
        self.dropped = 0
        self.added: list[_T] = []
        self._original = original

    def __len__(self) -> int:
        return len(self._original) - self.dropped + len(self.added)

    def __iter__(self) -> Iterator[_T]:
        return chain(islice(self._original, self.dropped, None), self.added)

    @property
    def first(self) -> list[_T]:
        """The first item, if there is one."""
        return list(islice(self, 1))

    def append(self, item: _T) -> None:
        self.added.append(item)

    def replace_all(self, items: Iterable[_T]) -> None:
        self.added, self.dropped = list(items), len(self._original)

    def keep_last(self, count: int) -> list[_T]:
        """As `EditedDict.keep_last`."""
        if len(self) <= count * 1.1:
            return []
        oldest = list(islice(self, len(self) - count))
        of_original = min(len(oldest), len(self._original) - self.dropped)
        self.dropped += of_original
        del self.added[: len(oldest) - of_original]
        return oldest
