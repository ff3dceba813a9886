"""A copy of a store as it is at one moment, taken while the service runs or not."""

import sqlite3
from contextlib import closing
from pathlib import Path

from lotgate.factory.errors import InputError
from lotgate.server.storage.database import rename_durably
from lotgate.server.storage.restore import restore_all
from lotgate.server.storage.schema import FILE_NAME, reading


def back_up(data: Path, out: Path) -> dict[str, int]:
    """Makes `out` a data directory and proves it by restoring it. Returns revisions by factory."""
    source, target = data / FILE_NAME, out / FILE_NAME
    if not source.is_file():
        raise InputError.at(str(data), f"holds no {FILE_NAME}; give the service's --data")
    if any(out.glob(f"{FILE_NAME}*")):
        raise InputError.at(str(out), "already holds a store; give a new directory")
    draft = target.with_suffix(".new")
    with reading(source) as store:
        try:
            out.mkdir(mode=0o700, parents=True, exist_ok=True)
            draft.unlink(missing_ok=True)
            with closing(sqlite3.connect(draft)) as copy:
                store.backup(copy)
                copy.execute("PRAGMA journal_mode = DELETE")  # One file, which is easy to move.
            found = restore_all(draft).factories
            rename_durably(draft, target)
        except (OSError, sqlite3.Error) as error:
            raise InputError.at(str(out), f"cannot be written: {error}") from None
        finally:
            if draft.is_file():
                draft.unlink()
    return {each.ledger.factory.name: each.ledger.revision for each in found}
