"""Files of arrays in a cache that processes share, under a size cap.

An entry of the cache is a folder of such files. A file appears whole, by a rename, and is never
changed, so no process locks it; one that is removed stays readable by those that have it mapped.

Kernels do not check their bounds, so a damaged file must not reach them. Summing all of it at each
use would be slow. Instead, a file that is safely on disk gets the modification time that is written
inside it. While it has that time, only its list of arrays is checked; otherwise all is, once.
"""

import json
import mmap
import os
import re
import shutil
import sys
import threading
import time
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ptmdb.errors import PtmdbError
from ptmdb.search.kernels.records import Array
from ptmdb.store import drafts
from ptmdb.workflows.kernels import cache_root

DAMAGE = (OSError, ValueError, KeyError, TypeError)  # what reading a missing or bad file raises
_USUAL_CAP = "4GB"  # about seven indexes of the human proteome
_ENTRY = re.compile(r"(index|proteins)-[0-9a-f]{20}")
_READ_AHEAD = 1 << 20  # bytes; Linux heeds little more of one request
_ALIGNMENT = 64


def store_cache(store: Path) -> Path:
    """The folder beside a store, for the batches of its unfinished searches."""
    return store.with_name(f"{store.name}.cache")


def shared_cache(store: Path) -> Path:
    """The cache of all of this user's stores, or the store's own if that cannot be written."""
    _cap()  # refuses a bad one now, and not in the middle of a search
    with suppress(OSError):
        for old in store_cache(store).glob("index-*"):  # where ptmdb 0.1 kept them
            shutil.rmtree(old, ignore_errors=True)
    folder = cache_root() / "indexes"
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK | os.X_OK):
            return folder
    return store_cache(store) / "indexes"


def parse_size(text: str, option: str) -> int:
    """The bytes in a size such as 800MB or 4GiB."""
    size = re.fullmatch(r"\s*(\d{1,9}\.?\d*)\s*([MGT])(i?)B?\s*", str(text), re.IGNORECASE)
    if not size:
        raise PtmdbError(f"{option} {text!r}: give a size and its unit, such as 800MB or 4GB.")
    return int(float(size[1]) * (1024 if size[3] else 1000) ** ("MGT".index(size[2].upper()) + 2))


def read(path: Path) -> dict[str, Array]:
    """The arrays of a file, memory-mapped. Raises one of `DAMAGE` unless they are sound."""
    with path.open("rb") as file:
        data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        size = min(int.from_bytes(data[-8:], "little"), 1 << 16)
        contents = data[-12 - size : -12]
        if data[-12:-8] != _seal(path, contents):
            raise ValueError(f"{path} is damaged, or is another entry's")
        stamp, length, listed = json.loads(contents)
        if len(data) != length + size + 12:
            raise ValueError(f"{path} is not of its full length")
        _read_ahead(file, length)
        arrays = {name: np.frombuffer(data, *where) for name, (where, _) in listed.items()}
        if os.fstat(file.fileno()).st_mtime != stamp:
            if any(_checksum(arrays[name]) != total for name, (_, total) in listed.items()):
                raise ValueError(f"{path} is damaged")
            _stamp(file, path, stamp)
    with suppress(OSError):
        os.utime(path.parent)  # it was used last
    return arrays


def _read_ahead(file: BinaryIO, length: int) -> None:
    """Have the system load the file in order, as a search would fetch it page by random page."""
    if sys.platform == "linux":
        with suppress(OSError):
            for start in range(0, length, _READ_AHEAD):
                os.posix_fadvise(file.fileno(), start, _READ_AHEAD, os.POSIX_FADV_WILLNEED)


def write(path: Path, arrays: Mapping[str, Array]) -> None:
    """Write the arrays, then a list of them, then that list's seal and size.

    A disk that is full or read-only only costs the next search some time.
    """
    with suppress(OSError):
        _make_room(path.parent, sum(array.nbytes for array in arrays.values()))
        with drafts.draft_folder(path.parent.parent) as folder:
            listed, draft = {}, folder / path.name
            # In the past, so that any write changes it, and even, as some file systems need.
            stamp = int(time.time()) // 2 * 2 - 4
            with draft.open("wb") as file:
                for name, array in arrays.items():
                    listed[name] = (array.dtype.str, len(array), file.tell()), _checksum(array)
                    file.write(array.data)
                    file.write(bytes(-file.tell() % _ALIGNMENT))
                contents = json.dumps([stamp, file.tell(), listed]).encode()
                file.write(contents + _seal(path, contents) + len(contents).to_bytes(8, "little"))
            path.parent.mkdir(exist_ok=True)  # another process may have made room
            draft.replace(path)
        # This only waits for the disk, which the search need not do.
        threading.Thread(target=_stamp_written, args=(path, stamp), name=__name__).start()


def _stamp_written(path: Path, stamp: int) -> None:
    with suppress(OSError), path.open("r+b") as file:
        _stamp(file, path, stamp)


def _stamp(file: BinaryIO, path: Path, stamp: int) -> None:
    with suppress(OSError):
        if os.name != "nt" or file.writable():  # Windows flushes only what is open for writing
            os.fsync(file.fileno())
        os.utime(file.fileno() if os.utime in os.supports_fd else path, (time.time(), stamp))


def _cap() -> int:
    return parse_size(os.environ.get("PTMDB_CACHE_SIZE") or _USUAL_CAP, "PTMDB_CACHE_SIZE")


def _make_room(entry: Path, needed: int) -> None:
    """Remove the entries used longest ago until `entry` can grow. It stays, however large."""
    entry.mkdir(parents=True, exist_ok=True)
    found = []
    for folder in entry.parent.iterdir():
        with suppress(OSError):  # another process has just removed it
            if _ENTRY.fullmatch(folder.name):
                size = sum(file.stat().st_size for file in folder.iterdir())
                found.append((folder.stat().st_mtime_ns, folder, size))
    excess = needed + sum(size for _, _, size in found) - _cap()
    for _, folder, size in sorted(found):
        if excess > 0 and folder != entry:
            shutil.rmtree(folder, ignore_errors=True)
            excess -= size


def _checksum(array: Array) -> int:
    data = array.view(np.uint8)
    whole = len(data) // 8 * 8
    return int(data[:whole].view(np.uint64).sum()) + int(data[whole:].sum()) + array.itemsize


def _seal(path: Path, contents: bytes) -> bytes:
    """A checksum of a file's list of arrays and its name, so that another entry's file fails."""
    return zlib.crc32(f"{path.parent.name}/{path.name}".encode() + contents).to_bytes(4, "little")
