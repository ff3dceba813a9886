"""Compiles the twin with Numba, once, and keeps the result on disk.

Numba's own cache watches only the file of the function that it holds, and needs a folder that it
can write to. The twin spans several files and must load from a read-only image, so it brings a
cache locator of its own.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast

import numba

from lotgate.twin.cache import cache_folder

_F = TypeVar("_F", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
"""The twin allocates nothing, so it does without reference counts, which would halve its speed."""


def compiled(function: _F) -> _F:
    """Marks a function for Numba to compile. Only other compiled functions can call it."""
    dispatcher: Any = numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)
    template = dispatcher.get_call_template
    # Numba would compile the function again for each constant that it is called with.
    dispatcher.get_call_template = lambda types, named: template(
        tuple(map(numba.types.unliteral, types)), named
    )
    return cast(_F, dispatcher)


def entry_point(function: _F, example: tuple[Any, ...]) -> _F:
    """Compiles or loads `function` for the argument types of `example`. Calls are not checked."""
    signature = tuple(map(numba.typeof, example))
    with cache_folder() as folder:
        Locator.folder = folder
        usual = numba.config.CACHE_LOCATOR_CLASSES
        numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.Locator"
        try:
            dispatcher = numba.njit(cache=folder is not None, **_OPTIONS)(function)
        finally:
            numba.config.CACHE_LOCATOR_CLASSES = usual
        with suppress(OSError):  # A full or read-only disk costs only the cache.
            dispatcher.compile(signature)
        return cast(_F, dispatcher.compile(signature))


class Locator:
    """Tells Numba where the cache is. Its name holds a hash of the source, so it needs no stamp."""

    folder: ClassVar[Path | None] = None

    @classmethod
    def from_function(cls, function: object, file: str) -> "Locator":
        return cls()

    def get_cache_path(self) -> str:
        return str(self.folder)

    def ensure_cache_path(self) -> None:
        """Does nothing, since `cache_folder` has made the folder."""

    def get_source_stamp(self) -> str:
        return ""

    def get_disambiguator(self) -> str:
        return "twin"
