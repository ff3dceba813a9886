"""Where the compiled twin is kept. This module does not import Numba, which is slow to load."""

import fcntl
import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path

_HERE = Path(__file__).parent
_COMPLETE = "complete"


def is_compiled() -> bool:
    return any(os.access(folder / _COMPLETE, os.R_OK) for folder in _folders())


@contextmanager
def cache_folder() -> Iterator[Path | None]:
    """Yields a folder with the compiled twin, or else one to compile it into, or else None.

    A folder to compile into is locked, so that processes which start together compile only once.
    """
    folders = _folders()
    for folder in folders:
        if os.access(folder / _COMPLETE, os.R_OK):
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
            with suppress(OSError):
                (folder / _COMPLETE).touch()
        finally:
            os.close(lock)
        return
    yield None


def _folders() -> list[Path]:
    """The possible cache folders, best first, named by a hash of the source and the compiler."""
    parents = [_HERE / "__pycache__"]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        parents.insert(0, Path(chosen))
    with suppress(RuntimeError):  # A user without a home.
        parents.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "lotgate")
    tools = metadata.version("numba"), sys.version, os.environ.get("NUMBA_CPU_NAME")
    digest = hashlib.sha256(repr(tools).encode())
    for file in (_HERE / "compiling.py", _HERE / "tables.py", *sorted(_HERE.glob("engine/*.py"))):
        digest.update(file.read_bytes())
    return [parent / f"twin-{digest.hexdigest()[:16]}" for parent in parents]
