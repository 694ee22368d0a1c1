"""Reads the decompressed bytes of a file or zip member, and turns any failure into a PtmdbError."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from io import BufferedIOBase
from pathlib import Path
from typing import IO

from ptmdb.errors import PtmdbError
from ptmdb.formats.text import limits

CHUNK_BYTES = 2**20
PACKED_SUFFIXES = (".gz", ".bz2", ".xz")
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile)


@dataclass(frozen=True)
class Source:
    """A file or zip member to read, with the label by which error messages name it."""

    label: str
    stored_bytes: int
    open: Callable[[], IO[bytes]]
    may_be_packed: bool = True  # not inside a zip, where two layers would multiply the limit

    @classmethod
    def of(cls, path: Path) -> "Source":
        """A file on disk."""
        try:
            size = path.stat().st_size
        except FileNotFoundError:
            raise PtmdbError(f"{path}: no such file or folder. Check the path.") from None
        except OSError as error:
            raise unreadable(path, error) from None
        if not path.is_file():
            raise PtmdbError(f"{path} is a folder or a pipe, not a file. Name a file on disk.")
        return cls(str(path), size, lambda: path.open("rb"))

    def error(self, problem: str, place: int | str | None = None) -> PtmdbError:
        """The error for a problem at a line number, or at a place given in words."""
        where = f", line {place}" if isinstance(place, int) else f", {place}" if place else ""
        return PtmdbError(f"{self.label}{where}: {problem}")

    def check_unpacked(self, size: int) -> None:
        """Raise a PtmdbError if the content decompresses to far more than real data would."""
        allowed = max(self.stored_bytes * limits.UNPACKED_RATIO, limits.UNPACKED_RATIO_FROM_BYTES)
        if size > (allowed := min(allowed, limits.UNPACKED_BYTES)):
            raise self.error(
                f"it unpacks to more than {allowed:,} bytes, the limit for a file of its size. "
                "If it is sound, unpack it yourself or split it."
            )

    def check_plain(self, magic: bytes, kind: str) -> None:
        """Raise a PtmdbError unless this is an uncompressed file on disk, as a library needs."""
        with self.open() as stored:
            if not self.may_be_packed or stored.read(len(magic)) != magic:
                raise self.error(f"{kind} cannot be read while it is packed. Unpack it first.")

    def chunks(self, size: int = CHUNK_BYTES) -> Iterator[bytes]:
        """The content in pieces. Compression is recognised from the bytes, not from the name."""
        total = 0
        try:
            with self.open() as stored:
                stream = _unpacked(stored) if self.may_be_packed else stored
                while chunk := stream.read(size):
                    total += len(chunk)
                    self.check_unpacked(total)
                    yield chunk
        except (*_DAMAGE, OSError) as error:
            if isinstance(error, OSError) and error.errno:
                raise unreadable(self.label, error) from None
            raise self.error(
                "the compressed data is damaged or cut short. Copy or download the file again."
            ) from None


def unreadable(path: Path | str, error: OSError) -> PtmdbError:
    """The error for a file or folder that the operating system cannot read."""
    return PtmdbError(f"{path}: cannot be read ({error.strerror}). Check the path and its rights.")


def plain_name(name: str) -> str:
    """A file name without its compression suffix."""
    return name.rpartition(".")[0] if name.lower().endswith(PACKED_SUFFIXES) else name


def _unpacked(stream: IO[bytes]) -> IO[bytes] | BufferedIOBase:
    magic = stream.read(6)
    stream.seek(0)
    if magic.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=stream)
    if magic.startswith(b"BZh") and magic[4:] == b"1A":
        return bz2.BZ2File(stream)
    if magic == b"\xfd7zXZ\x00":
        return lzma.LZMAFile(stream)
    return stream
