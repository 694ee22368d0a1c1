"""Checkpoints: finished batches, kept beside the store so that a stopped search can resume."""

import hashlib
import json
import time
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

import pyarrow as pa

from ptmdb.search.chemistry.modifications import FixedModifications
from ptmdb.search.recognition.preparation import LabelForm, Preparation
from ptmdb.store import drafts
from ptmdb.store.records import SearchRun
from ptmdb.workflows.search.preparations import GroupResult
from ptmdb.workflows.search.searcher import BatchResult

_ABANDONED = 30 * 24 * 3600  # seconds
_DAMAGE = (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


class Checkpoint:
    """One batch's result, as a zip: its checksums catch damage."""

    def __init__(self, cache: Path, search: str, runs: Iterable[str]) -> None:
        """`search` is all that sways a result besides the runs, which are content hashes."""
        self.path = cache / f"batch-{_hash(search)}-{_hash(' '.join(runs))}.zip"

    def load(self) -> list[GroupResult] | None:
        with suppress(*_DAMAGE), zipfile.ZipFile(self.path) as file:
            # The zip's own list of names has no checksum.
            groups = json.loads(file.read("groups"))
            return [_read(file, number, group) for number, group in enumerate(groups)]
        return None

    def save(self, groups: Sequence[GroupResult]) -> None:
        """A disk that is full or read-only only means that the search cannot resume."""
        with suppress(OSError):
            self.path.parent.mkdir(exist_ok=True)
            with drafts.draft_folder(self.path.parent) as folder:
                draft = folder / self.path.name
                with zipfile.ZipFile(draft, "w") as file:
                    listed = [_write(file, number, group) for number, group in enumerate(groups)]
                    file.writestr("groups", json.dumps(listed))
                draft.replace(self.path)

    def discard(self) -> None:
        with suppress(OSError):
            self.path.unlink()


def has_any(cache: Path, search: str) -> bool:
    """Whether a search like this one has left a batch."""
    with suppress(OSError):
        return any(cache.glob(f"batch-{_hash(search)}-*.zip"))
    return False


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def _write(file: zipfile.ZipFile, number: int, group: GroupResult) -> list[Any]:
    """Write a group's tables, and return the rest of it for JSON."""
    result = group.result
    for name, table in result.tables.items():
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, table.schema) as stream:
            stream.write_table(table)
        file.writestr(f"{number}/{name}", sink.getvalue().to_pybytes())
    searched = [*map(asdict, result.searched)]
    rest = searched, result.skipped, result.beyond_limits, [*result.tables]
    return [group.runs, astuple(group.preparation), *rest]


def _read(file: zipfile.ZipFile, number: int, listed: list[Any]) -> GroupResult:
    runs, (enzyme, termini, (masses,), forms), searched, skipped, beyond_limits, names = listed
    fixed = FixedModifications(tuple((site, mass) for site, mass in masses))
    tables = {name: pa.ipc.open_stream(file.read(f"{number}/{name}")).read_all() for name in names}
    return GroupResult(
        tuple(runs),
        Preparation(enzyme, termini, fixed, tuple(map(LabelForm._make, forms))),
        BatchResult(tables, [SearchRun(**run) for run in searched], skipped, beyond_limits),
    )


def sweep(cache: Path) -> None:
    """Remove the checkpoints and drafts of searches that were abandoned, and an empty folder."""
    drafts.sweep(cache)
    with suppress(OSError):
        for path in cache.glob("batch-*.zip"):
            if time.time() - path.stat().st_mtime > _ABANDONED:
                path.unlink()
        cache.rmdir()
