"""Runs and results that wait on disk, so that memory does not grow with their number."""

import pickle
import threading
import uuid
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from ptmdb.errors import PtmdbError
from ptmdb.store import drafts

_T = TypeVar("_T")
_BYTES_IN_MEMORY = 32_000_000  # besides the first run and the first result


@dataclass(frozen=True)
class Spooled(Generic[_T]):
    """A value that is held in memory, or else in a file."""

    held: _T | None = None
    path: Path | None = None

    def load(self) -> _T:
        if self.held is not None:
            return self.held
        assert self.path
        with self.path.open("rb") as file:
            value: _T = pickle.load(file)
        return value


def to_file(folder: Path, value: _T, what: str) -> Spooled[_T]:
    """Write a value to a spool's folder. A file is known only once it is whole."""
    path = folder / uuid.uuid4().hex
    try:
        with path.open("wb") as file:
            pickle.dump(value, file, protocol=5)
    except OSError as error:
        raise _no_room(what, folder.parent, error) from error
    return Spooled(path=path)


class Spool(ExitStack):
    """Holds the first few values of a search, and writes the others to a private draft folder."""

    def __init__(self, parent: Path) -> None:
        super().__init__()
        self._parent, self._lock = parent, threading.Lock()
        self._folder: Path | None = None
        self._kinds: set[type] = set()
        self._bytes = 0

    @property
    def folder(self) -> Path:
        with self._lock:
            try:
                self._folder = self._folder or self.enter_context(drafts.draft_folder(self._parent))
            except OSError as error:
                raise _no_room("the runs", self._parent, error) from error
            return self._folder

    def keep(self, value: _T, size: int, what: str) -> Spooled[_T]:
        """Keep a value of about `size` bytes. `what` names it in an error."""
        with self._lock:
            self._bytes += size if type(value) in self._kinds else 0
            if type(value) not in self._kinds or self._bytes <= _BYTES_IN_MEMORY:
                self._kinds.add(type(value))
                return Spooled(value)
        return to_file(self.folder, value, what)


def _no_room(what: str, folder: Path, error: OSError) -> PtmdbError:
    return PtmdbError(
        f"Cannot keep {what} in {folder}: {error.strerror}. Free some disk space there, or give "
        "fewer runs at a time."
    )
