"""Writing a set of files into a folder without losing anyone's edits."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from lotgate.factory.errors import InputError, Problem

ForceFlag = Annotated[bool, typer.Option("--force", help="Replace files that are already there.")]


def write_new_files(folder: Path, files: Mapping[str, bytes], force: bool) -> None:
    """Writes the files. Without `force`, writes none if one is there with other content."""
    try:
        clashes = [
            Problem(str(folder / name), "is already there; --force replaces it")
            for name, content in files.items()
            if not force and (folder / name).exists() and (folder / name).read_bytes() != content
        ]
        if clashes:
            raise InputError(clashes)
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)
    except OSError as error:
        raise InputError.at(str(error.filename), f"cannot be written: {error.strerror}") from None
