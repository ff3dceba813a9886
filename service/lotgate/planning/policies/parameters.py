"""Every number that the adaptive policy goes by. docs/adaptive.md explains the parts."""

from typing import Annotated

from pydantic import Field
from pydantic.dataclasses import dataclass

_Share = Annotated[float, Field(ge=0, le=1)]
_Size = Annotated[float, Field(ge=0)]


@dataclass(frozen=True)
class AdaptiveParameters:
    """The policy's tuning. Shares lie from 0 to 1, and no value is negative.

    Attributes:
        head_start: Lots are released this share of their mean delay before the model's first
            start. More keeps the bottleneck better fed, with more WIP.
        queue: In an overload, wanted lots are released sooner, by up to this share of the delay
            that buffers expect. More protects the bottleneck's output, with more WIP.
        margin: The most of a station's spare capacity that is held back for bad luck. More builds
            further ahead of a peak.
        rate_memory: In horizons, how slowly the long-run demand rates follow demand.
        outlier: No lot counts as later than this many half deviations, so one bad spell weighs
            little.
        independent: The lots of one spell of luck count as at most this many observations.
        tail: The tail of delays is fitted to the slowest lots: this many times the share that may
            be late. More is steadier, and less true to the tail.
        highest_risk: If a larger share of lots may be late, they are counted and no tail is fitted.
        doubt: Delays that call for a smaller buffer count as much as the first guess once they
            should include so many late lots. Too small a buffer is the dearer mistake.
        memory: Delays are forgotten over this many expected late lots. More is steadier, and slower
            to follow a change.
    """

    head_start: _Share = 0.5
    queue: _Share = 0.5
    margin: _Share = 0.5
    rate_memory: Annotated[float, Field(gt=0)] = 3.0
    outlier: _Size = 6.0
    independent: _Size = 20.0
    tail: Annotated[float, Field(ge=1)] = 10.0
    highest_risk: _Share = 0.2
    doubt: _Size = 4.0
    memory: Annotated[float, Field(gt=0)] = 25.0


ADAPTIVE = AdaptiveParameters()
