"""What every part of the API shares: the path of the store, and SQL on it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import ptmdb.workflows  # noqa: F401  lets a reader derive the findings of a store that it migrates
from ptmdb.errors import PtmdbError

if TYPE_CHECKING:
    import pyarrow as pa

    from ptmdb.reports.scope import Scope

QUERY_TIMEOUT = 300.0  # seconds

File: TypeAlias = str | os.PathLike[str]
Names: TypeAlias = str | Iterable[str]
Ids: TypeAlias = int | Iterable[int]


def listed(names: Names) -> list[str]:
    """One name or several, as a list."""
    return [names] if isinstance(names, str) else list(names)


def listed_ids(ids: Ids) -> list[int]:
    """One id or several, as a list. They may come from NumPy or from an Arrow column."""
    several = ids if isinstance(ids, Iterable) and not isinstance(ids, str) else [ids]
    texts = [str(one) for one in several]
    for text in texts:
        if not text.isdecimal():
            raise PtmdbError(f"An id is a whole number, not {text!r}.")
    return [*map(int, texts)]


def listed_paths(files: File | Iterable[File]) -> list[Path]:
    """One file or several, as a list."""
    return [Path(files)] if isinstance(files, str | os.PathLike) else [*map(Path, files)]


def scope_of(experiment: Names = (), sample: Names = (), q_value: float | None = None) -> Scope:
    """The filters that every report takes."""
    from ptmdb.reports.scope import Scope

    return Scope(listed(experiment), listed(sample), q_value)


class StoreBase:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)

    def __repr__(self) -> str:
        return f"Store({str(self.path)!r})"

    def sql(
        self,
        query: str,
        parameters: Sequence[object] | Mapping[str, object] = (),
        *,
        timeout: float = QUERY_TIMEOUT,
    ) -> pa.Table:
        """The rows of one read-only SELECT, with `parameters` for its `?` or `$name` places.

        Raises PtmdbError if the query is wrong, would change the store or read another file, or
        runs for more than `timeout` seconds.
        """
        from ptmdb.store.queries import select

        return select(self.path, query, parameters, timeout)
