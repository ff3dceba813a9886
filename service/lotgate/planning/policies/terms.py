"""What a policy adds to the facts before they become right-hand sides."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lotgate.arrays import Floats
from lotgate.factory.definition import Factory
from lotgate.factory.product import Product
from lotgate.factory.units import Minutes


class UsableCapacity(NamedTuple):
    """How much of each station's capacity a plan counts on."""

    availability: Floats
    margin: Floats
    """A further share that is held back against bad luck."""
    margin_from: Minutes
    """How far ahead the margin begins. Work that is late already gets all there is."""


class SafetyBuffer(NamedTuple):
    """How one product is guarded against chance."""

    time: Minutes = 0.0
    """Lots are planned to finish this long before they are due. Below 0 where the floor has proved
    faster than the model, whose grids make lots wait."""
    lots: float = 0.0
    """Finished stock to keep besides."""
    head_start: Minutes = 0.0
    """Of that time, this much is gained by releasing lots before their planned first start. It lets
    queues form, which keep a bottleneck fed while other machines fail."""

    @classmethod
    def fixed(cls, product: Product) -> "SafetyBuffer":
        return cls(product.buffer_time or 0.0, product.buffer or 0.0)

    @property
    def grace(self) -> Minutes:
        """How much later than due a lot may finish in the model, and be on time on the floor."""
        return max(self.head_start - self.time, 0.0)


@dataclass(frozen=True)
class PolicyTerms:
    whole: bool
    """Whether every start must be whole, not only the releases."""
    safety: Sequence[SafetyBuffer]
    usable: UsableCapacity | None = None
    """None: every machine that is up now stays up."""
    efficiency: Floats | None = None
    """By station: the share of its time that setups and unfilled batches leave. None: all."""
    build_ahead: Floats | None = None
    """By product: the lots due after the horizon that must be finished within it."""
    frozen: Sequence[tuple[int, Minutes, int]] = ()
    """Releases that stay put: product, time from now, lots."""
    frozen_until: Minutes = 0.0
    queue: Minutes = 0.0
    """A lot that is wanted, and that the LP holds back for want of capacity, starts up to this much
    sooner all the same. Without a queue, each failure upstream would starve the bottleneck."""
    as_paper: bool = False
    """The readings of the paper that leave queues against failures, as docs/paper.md gives them:
    lots in process or at their first step are inventory, and LAGS releases as periods begin."""

    def learned_buffers(self, factory: Factory) -> Floats:
        """By product: its buffer in time, or 0 if that is fixed."""
        pairs = zip(factory.products, self.safety, strict=True)
        return np.array([0.0 if product.has_fixed_buffer else p.time for product, p in pairs])

    def frozen_lots(self, products: int) -> Floats:
        lots = np.zeros(products)
        for product, _, count in self.frozen:
            lots[product] += count
        return lots
