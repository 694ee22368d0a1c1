"""The members of a zip file. They are read in place: nothing is ever written to disk."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

from ptmdb.formats.text import limits
from ptmdb.formats.text.source import Source

_FAULTS = (zipfile.BadZipFile, NotImplementedError, RuntimeError, ValueError, OSError, EOFError)


@contextmanager
def members(path: Path) -> Iterator[dict[str, Source]]:
    """The files in a zip by their path in it, without the hidden ones that macOS adds."""
    whole = Source.of(path)
    try:
        archive = zipfile.ZipFile(path)
    except _FAULTS:
        raise whole.error("the zip is damaged or cut short. Copy or download it again.") from None
    with archive:
        entries = archive.infolist()
        if len(entries) > limits.ARCHIVE_MEMBERS:
            raise whole.error(
                f"it has more than the limit of {limits.ARCHIVE_MEMBERS:,} members. Split it."
            )
        whole.check_unpacked(sum(entry.file_size for entry in entries))
        found = {}
        for entry in entries:
            name = entry.filename.replace("\\", "/")
            base = name.rpartition("/")[2]
            if name in found:
                raise whole.error(f"it holds {name!r} twice. Pack it again.")
            if base and not base.startswith("."):
                opener = partial(_open, archive, entry, whole)
                found[name] = Source(f"{path}, member {name}", entry.file_size, opener, False)
        yield found


def _open(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, whole: Source) -> IO[bytes]:
    # zipfile inflates only deflate in bounded steps.
    if entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        try:
            return archive.open(entry)
        except _FAULTS:
            pass
    raise whole.error(
        "it is damaged, encrypted or packed by a rare method. Unpack the zip yourself and name "
        "the folder.",
        f"member {entry.filename}",
    )
