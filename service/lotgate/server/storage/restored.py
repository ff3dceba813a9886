"""One factory as it was read from a store."""

from dataclasses import dataclass, field

from lotgate.server.solving.published import Published
from lotgate.server.storage.ledger import Ledger


@dataclass
class Restored:
    """Attributes:
    marks: Those of each batch since the checkpoint. In an earlier format, all.
    batch_bytes: The size of those batches.
    """

    ledger: Ledger
    published: Published | None = None
    marks: list[bytes] = field(default_factory=list)
    batch_bytes: int = 0
