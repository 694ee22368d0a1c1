"""`ptmdb check`: verifying a store, and recovering what a killed writer had committed."""

import os
from pathlib import Path

from ptmdb.store import backups
from ptmdb.store.checking import problems
from ptmdb.store.connection import writing


def check(path: Path) -> list[str]:
    """A sentence for each fault of a store.

    If it is sound, the write-ahead log that a killed writer left is folded into its file.
    """
    found = problems(path)
    may_write = os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)
    if not found and may_write and backups.log_of(path).exists():
        with writing(path):
            pass
    return found
