"""Finished tasks on disk, one small file each, so that a study picks up where it stopped."""

import hashlib
import json
import uuid
from functools import cache
from importlib import metadata, resources
from pathlib import Path
from typing import Any

from lotgate.factory.errors import InputError

_RULE_SOURCE = ("lotgate_sim", "lotgate/factory", "lotgate/tables")
"""The source that a run under a rule depends on. A run under the service depends on all of it."""


class Cache:
    """Answers by key, as JSON files in a folder. With no folder, nothing is kept."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        if folder:
            make_folder(folder)

    def get(self, key: str) -> Any:
        """The stored answer. None if there is none, or its file is cut short."""
        try:
            return json.loads((self._folder / f"{key}.json").read_bytes()) if self._folder else None
        except (FileNotFoundError, ValueError):
            return None

    def put(self, key: str, value: object) -> None:
        if self._folder:
            partial = self._folder / f"{uuid.uuid4().hex}.partial"
            partial.write_text(json.dumps(value), "utf-8")
            partial.replace(self._folder / f"{key}.json")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError.at(str(folder), f"cannot be made a folder: {error.strerror}") from None


def key_of(kind: str, *inputs: object) -> str:
    text = repr((metadata.version("lotgate"), *inputs))
    return f"{kind}-{hashlib.sha256(text.encode()).hexdigest()[:24]}"


@cache
def code_digest(with_planner: bool) -> str:
    """A hash of the source that a result depends on, so that no old result outlives an edit."""
    digest = hashlib.sha256()
    for folder in ("lotgate_sim", "lotgate") if with_planner else _RULE_SOURCE:
        package, _, inner = folder.partition("/")
        for file in sorted(Path(str(resources.files(package)), inner).rglob("*.py")):
            digest.update(file.read_bytes())
    return digest.hexdigest()
