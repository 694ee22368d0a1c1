"""Checkpoints: finished batches, kept beside the store so that a stopped search can resume."""

import hashlib
import json
import time
import zipfile
import zlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import pyarrow as pa

from ptmdb.store import drafts
from ptmdb.store.records import SearchRun
from ptmdb.workflows.search.searcher import BatchResult

_ABANDONED = 30 * 24 * 3600  # seconds
_DAMAGE = (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


class Checkpoint:
    """One batch's result, as a zip: its checksums catch damage."""

    def __init__(self, cache: Path, keys: Iterable[str]) -> None:
        self.path = cache / f"batch-{hashlib.sha256(' '.join(keys).encode()).hexdigest()[:24]}.zip"

    def load(self) -> BatchResult | None:
        with (
            suppress(*_DAMAGE),
            zipfile.ZipFile(self.path) as file,
        ):
            # The zip's own list of names has no checksum.
            searched, skipped, names = json.loads(file.read("runs"))
            tables = {name: pa.ipc.open_stream(file.read(name)).read_all() for name in names}
            return BatchResult(tables, [SearchRun(**run) for run in searched], skipped)
        return None

    def save(self, result: BatchResult) -> None:
        """Keep a result. A full or read-only disk is no error: the search just cannot resume."""
        with suppress(OSError):
            self.path.parent.mkdir(exist_ok=True)
            with drafts.draft_folder(self.path.parent) as folder:
                draft = folder / self.path.name
                with zipfile.ZipFile(draft, "w") as file:
                    runs = [[*map(asdict, result.searched)], result.skipped, [*result.tables]]
                    file.writestr("runs", json.dumps(runs))
                    for name, table in result.tables.items():
                        sink = pa.BufferOutputStream()
                        with pa.ipc.new_stream(sink, table.schema) as stream:
                            stream.write_table(table)
                        file.writestr(name, sink.getvalue().to_pybytes())
                draft.replace(self.path)

    def discard(self) -> None:
        with suppress(OSError):
            self.path.unlink()


def sweep(cache: Path) -> None:
    """Remove the checkpoints and drafts of searches that were abandoned."""
    drafts.sweep(cache)
    with suppress(OSError):
        for path in cache.glob("batch-*.zip"):
            if time.time() - path.stat().st_mtime > _ABANDONED:
                path.unlink()
