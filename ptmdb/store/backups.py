"""Copies of a store's file. Hold a read-only connection meanwhile, which keeps writers out."""

import filecmp
import os
import shutil
from itertools import count
from pathlib import Path

from ptmdb.errors import PtmdbError
from ptmdb.store import drafts


def log_of(path: Path) -> Path:
    """DuckDB's write-ahead log, which outlasts a writer only if that was cut short."""
    target = path.resolve()
    return target.with_name(f"{target.name}.wal")


def copy(path: Path, target: Path) -> None:
    """Copy a store, with its log if it has one."""
    # The store comes last: closing it drops this process's lock on it.
    for source, name in ((log_of(path), log_of(target)), (path, target)):
        if source.exists():
            with source.open("rb") as old, name.open("wb") as new:
                shutil.copyfileobj(old, new, 1 << 20)
                new.flush()
                os.fsync(new.fileno())


def back_up(path: Path, store_format: int) -> Path:
    """Keep a copy beside the store, under a name that replaces no other file."""
    path = path.resolve()
    try:
        with drafts.draft_folder(path.parent) as folder:
            draft = folder / "backup"
            copy(path, draft)
            shutil.copymode(path, draft)
            for number in count(1):
                mark = f"format{store_format}" + (f"-{number}" if number > 1 else "")
                backup = path.with_name(f"{path.stem}.{mark}{path.suffix}")
                if drafts.publish(draft, backup) or filecmp.cmp(draft, backup, shallow=False):
                    break
            if log_of(draft).exists():
                log_of(draft).replace(log_of(backup))
    except OSError as error:
        raise PtmdbError(
            f"{path} was made by an older ptmdb, and the backup that comes before its migration "
            f"failed: {error.strerror}. Make room for a copy in its folder, or move it."
        ) from error
    return backup
