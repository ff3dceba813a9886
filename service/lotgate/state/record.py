"""The base of all that a state holds."""

from typing import Any, Self

import msgspec


class Record(msgspec.Struct, frozen=True, gc=False, omit_defaults=True):
    """An immutable value, stored by the names of its fields.

    Fields at their defaults are left out, so another name or default needs a new store format.

    A state holds hundreds of thousands of these. They form no cycles, so the garbage collector
    need not stop the service to walk them.
    """

    def replace(self, **changes: Any) -> Self:
        return msgspec.structs.replace(self, **changes)
