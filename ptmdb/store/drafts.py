"""Temporary folders for files that are being written, and removing those of killed processes."""

import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_PREFIX = ".ptmdb-draft-"
_LOCK = ".lock"
_ABANDONED = 24 * 3600  # seconds, where no lock can tell


@contextmanager
def draft_folder(parent: Path) -> Iterator[Path]:
    """A new folder that lasts as long as the block. Move what is finished out of it."""
    sweep(parent)
    folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent))
    try:
        # The lock gets its name only once it is held, or a sweep could come in between.
        with (folder / ".new").open("wb") as lock:
            if _take(lock):
                (folder / ".new").rename(folder / _LOCK)
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def sweep(parent: Path) -> None:
    """Remove the drafts whose process is gone."""
    with suppress(OSError):
        for folder in list(parent.glob(f"{_PREFIX}*")):
            with suppress(OSError):
                if _is_abandoned(folder):
                    shutil.rmtree(folder)


def publish(draft: Path, target: Path) -> bool:
    """Give a finished file its name, unless another file has that."""
    try:
        os.link(draft, target)  # unlike a rename, this never replaces a file
    except OSError:
        if target.exists():
            return False
        draft.rename(target)  # a file system without hard links
    return True


def _is_abandoned(folder: Path) -> bool:
    try:
        with (folder / _LOCK).open("r+b") as lock:
            return _take(lock)
    except FileNotFoundError:
        return time.time() - folder.stat().st_mtime > _ABANDONED


def _take(lock: BinaryIO) -> bool:
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
