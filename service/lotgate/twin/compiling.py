"""Compiles the twin with Numba, once, and keeps the result on disk.

Numba's own cache watches only the file of the function that it holds, and needs a folder that it
can write to. The twin spans several files and must load from a read-only image, so it brings a
cache locator of its own.
"""

import fcntl
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast

import llvmlite.binding
import numba

_F = TypeVar("_F", bound=Callable[..., Any])
_HERE = Path(__file__).parent
_DONE = "complete"
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
"""The twin allocates nothing, so it does without reference counts, which would halve its speed."""


def compiled(function: _F) -> _F:
    """For functions that only other compiled ones call."""
    dispatcher: Any = numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)
    template = dispatcher.get_call_template
    # Numba would compile the function again for each constant that it is called with.
    dispatcher.get_call_template = lambda types, named: template(
        tuple(map(numba.types.unliteral, types)), named
    )
    return cast(_F, dispatcher)


def entry_point(function: _F, example: tuple[Any, ...], on_compile: Callable[[], object]) -> _F:
    """`function` for arguments of the types of `example`. It does not check them again."""
    signature = tuple(map(numba.typeof, example))
    with _cache_folder() as folder:
        if not (folder and (folder / _DONE).exists()):
            on_compile()
        Locator.folder = folder
        usual = numba.config.CACHE_LOCATOR_CLASSES
        numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.Locator"
        try:
            dispatcher = numba.njit(cache=folder is not None, **_OPTIONS)(function)
        finally:
            numba.config.CACHE_LOCATOR_CLASSES = usual
        with suppress(OSError):  # A full disk costs only the cache.
            dispatcher.compile(signature)
            if folder and not (folder / _DONE).exists():
                (folder / _DONE).touch()
        return cast(_F, dispatcher.compile(signature))


class Locator:
    """Tells Numba where the cache is. The folder's name already stands for the source."""

    folder: ClassVar[Path | None] = None

    @classmethod
    def from_function(cls, function: object, file: str) -> "Locator":
        return cls()

    def get_cache_path(self) -> str:
        return str(self.folder)

    def ensure_cache_path(self) -> None:
        """`_cache_folder` has made it."""

    def get_source_stamp(self) -> str:
        return ""

    def get_disambiguator(self) -> str:
        return "twin"


@contextmanager
def _cache_folder() -> Iterator[Path | None]:
    """One that holds this code, or else one to write, locked so that one process compiles."""
    folders = [parent / f"twin-{_fingerprint()}" for parent in _cache_parents()]
    for folder in folders:
        if os.access(folder / _DONE, os.R_OK):
            yield folder
            return
    for folder in folders:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            lock = os.open(folder, os.O_RDONLY)
        except OSError:
            continue
        try:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield folder
        finally:
            os.close(lock)
        return
    yield None


def _cache_parents() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield _HERE / "__pycache__"
    with suppress(RuntimeError):  # A user without a home.
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "lotgate"


def _fingerprint() -> str:
    """Of all that the machine code depends on."""
    cpu = numba.config.CPU_NAME or (
        llvmlite.binding.get_host_cpu_name(),
        llvmlite.binding.get_host_cpu_features().flatten(),
    )
    digest = hashlib.sha256(repr((numba.__version__, sys.version, cpu)).encode())
    for file in (Path(__file__), _HERE / "tables.py", *sorted(_HERE.glob("engine/*.py"))):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]
