"""One factory as it was read from a store."""

from dataclasses import dataclass, field

from lotgate.server.solving.published import Published
from lotgate.server.storage.ledger import Ledger


@dataclass
class Restored:
    ledger: Ledger
    published: Published | None = None
    marks: list[bytes] = field(default_factory=list)
    """The event marks of each batch since the checkpoint. From an old format, those of all."""
    batch_bytes: int = 0
    """The size of those batches."""
