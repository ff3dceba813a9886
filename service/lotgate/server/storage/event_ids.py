"""Which events have come before. Each is kept as a 16-byte mark: hashes of its id and content."""

from collections import defaultdict
from hashlib import blake2b

from lotgate.server import limits
from lotgate.v1 import events_pb2

MARK_BYTES = 16
KEY_BYTES = 10
"""The first bytes of a mark, which stand for the id."""


def mark_of(event: events_pb2.Event) -> bytes:
    content = event.SerializeToString(deterministic=True)
    return (
        blake2b(event.id.encode(), digest_size=KEY_BYTES).digest()
        + blake2b(content, digest_size=MARK_BYTES - KEY_BYTES).digest()
    )


class EventIds:
    """Remembers at least the newest `REMEMBERED_EVENTS` marks, and at most twice as many.

    Which ones follows from `count` alone, so a restart forgets no id and revives none. Marks lie
    end to end in a few hundred byte strings, at a tenth of the memory of a dict.

    Attributes:
        count: How many events there have ever been.
    """

    def __init__(self, count: int = 0, newest: bytes = b"") -> None:
        """`count` events have come so far, and `newest` holds the marks of the latest ones."""
        self._limit = limits.REMEMBERED_EVENTS
        self.count = count - len(newest) // MARK_BYTES
        self._newer: defaultdict[int, bytearray] = defaultdict(bytearray)
        self._older: defaultdict[int, bytearray] = defaultdict(bytearray)
        self.add(newest)

    @property
    def forgotten(self) -> int:
        """How many of the first events it no longer knows."""
        return max((self.count - 1) // self._limit - 1, 0) * self._limit

    def find(self, key: bytes) -> bytes | None:
        for generation in (self._newer, self._older):
            bucket = generation[key[0]]
            if (at := bucket.find(key)) >= 0:
                return bytes(bucket[at : at + MARK_BYTES])
        return None

    def add(self, marks: bytes) -> None:
        for at in range(0, len(marks), MARK_BYTES):
            if not self.count % self._limit:
                self._older, self._newer = self._newer, defaultdict(bytearray)
            self._newer[marks[at]] += marks[at : at + MARK_BYTES]
            self.count += 1
