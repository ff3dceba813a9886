"""Keeps long work off the event loop, which answers every call and probe."""

import asyncio
from collections.abc import Callable
from typing import ParamSpec, TypeVar

_P = ParamSpec("_P")
_T = TypeVar("_T")
_SMALL = 5_000
"""So many lots, orders or releases take a few milliseconds. For fewer, a thread is not worth it."""


def is_small(size: float) -> bool:
    return size <= _SMALL


async def in_proportion(
    size: float, work: Callable[_P, _T], *arguments: _P.args, **keywords: _P.kwargs
) -> _T:
    """Calls `work` on the event loop if `size` is small, and otherwise on a thread."""
    if is_small(size):
        return work(*arguments, **keywords)
    return await asyncio.to_thread(work, *arguments, **keywords)
