"""The index as memory-mapped files beside the store. Whatever is missing or damaged is rebuilt."""

import hashlib
import json
import mmap
import os
import shutil
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, overload

import numpy as np

from ptmdb.errors import PtmdbError
from ptmdb.formats.proteins.fasta import Proteins
from ptmdb.search.index import build
from ptmdb.search.index.build import Index, MassIndex, TagIndex
from ptmdb.search.index.proteome import Proteome
from ptmdb.search.kernels.records import Array
from ptmdb.search.limits import MAX_RESIDUES
from ptmdb.search.space import SearchSpace
from ptmdb.store import drafts
from ptmdb.workflows.kernels import code_version

_Arrays = TypeVar("_Arrays", bound=tuple[Any, ...])
_KEPT_INDEXES = 3
_ALIGNMENT = 64
_TAG_BYTES = 30  # per residue of the text, at most, with trypsin and two missed cleavages
_WHOLE_BYTES = 3  # per residue of the text, for what is never split
_TABLE_BYTES = 60_000_000  # of each part, however small


def cache_folder(store: Path) -> Path:
    return store.with_name(f"{store.name}.cache")


def count_parts(proteins: Proteins, entrapment: bool, memory: int | None) -> int:
    """Into how many parts the tag index must be split to fit in `memory` bytes."""
    residues = sum(map(len, proteins.sequences)) + len(proteins.sequences)
    size = residues * (4 if entrapment else 2)
    if size > MAX_RESIDUES:
        raise PtmdbError(
            f"{proteins.name}: {residues:,} residues are past the limit of "
            f"{MAX_RESIDUES * residues // size:,}. Search fewer proteins."
        )
    if memory is None:
        return 1
    room = memory - _WHOLE_BYTES * size - _TABLE_BYTES
    if room * 100 < _TAG_BYTES * size:
        least = (_WHOLE_BYTES + _TAG_BYTES / 100) * size + _TABLE_BYTES
        raise PtmdbError(
            f"--memory: the index of these proteins needs {least / 1e6 + 1:.0f}MB or more."
        )
    return -(-_TAG_BYTES * size // room)


def open_index(
    cache: Path,
    proteins: Proteins,
    space: SearchSpace,
    pool: Executor,
    entrapment: bool = False,
    parts: int = 1,
) -> Index:
    """The index of the proteins, from the folder `cache` if it is there and sound."""
    shape = (space.enzyme.rule, space.fixed, space.missed_cleavages, space.min_length)
    key = (proteins.content_hash, shape, space.max_length, entrapment, parts)
    digest = hashlib.sha256(f"{key}{code_version(build.__name__)}".encode()).hexdigest()
    folder, rules = cache / f"index-{digest[:20]}", space.rules()
    _make_room(cache, folder)
    proteome = _cached(
        folder / "text",
        Proteome,
        lambda: build.index_proteome(proteins.sequences, space, entrapment),
    )
    by_mass = _cached(folder / "masses", MassIndex, lambda: build.index_masses(proteome, rules))
    spans = build.split_text(proteome, parts)

    def part(number: int) -> TagIndex:
        path = folder / f"tags{number}"
        return _cached(
            path, TagIndex, lambda: build.index_tags(proteome, spans[number], rules, pool)
        )

    return Index(proteome, by_mass, [part(0)] if parts == 1 else _Parts(parts, part))


class _Parts(Sequence[TagIndex]):
    """Maps each part when it is asked for, so that it leaves memory when it is dropped."""

    def __init__(self, count: int, load: Callable[[int], TagIndex]) -> None:
        self._count, self._load = count, load

    def __len__(self) -> int:
        return self._count

    @overload
    def __getitem__(self, number: int) -> TagIndex: ...
    @overload
    def __getitem__(self, number: slice) -> Sequence[TagIndex]: ...
    def __getitem__(self, number: int | slice) -> TagIndex | Sequence[TagIndex]:
        chosen = range(self._count)[number]
        return self._load(chosen) if isinstance(chosen, int) else [*map(self._load, chosen)]

    def __iter__(self) -> Iterator[TagIndex]:
        return map(self._load, range(self._count))


def _make_room(cache: Path, wanted: Path) -> None:
    with suppress(OSError):
        wanted.mkdir(parents=True, exist_ok=True)
        os.utime(wanted)
        for old in sorted(cache.glob("index-*"), key=lambda path: path.stat().st_mtime)[
            :-_KEPT_INDEXES
        ]:
            shutil.rmtree(old, ignore_errors=True)


def _cached(path: Path, kind: type[_Arrays], make: Callable[[], _Arrays]) -> _Arrays:
    with suppress(OSError, ValueError, KeyError, TypeError):
        return build.from_arrays(kind, _read(path))
    made = make()
    with suppress(OSError):  # a full or read-only disk only costs the next search some time
        _write(path, build.to_arrays(made))
    return made


def _checksum(array: Array) -> int:
    # Kernels do not check their bounds, so damage must be caught here. A sum runs at memory speed.
    data = array.view(np.uint8)
    whole = len(data) // 8 * 8
    return int(data[:whole].view(np.uint64).sum()) + int(data[whole:].sum()) + array.itemsize


def _seal(path: Path, contents: bytes) -> bytes:
    """A checksum of a file's list of arrays and its name, so that another index's file fails."""
    return zlib.crc32(f"{path.parent.name}/{path.name}".encode() + contents).to_bytes(4, "little")


def _write(path: Path, arrays: dict[str, Array]) -> None:
    """The arrays, then a list of them, then that list's seal and size."""
    path.parent.mkdir(parents=True, exist_ok=True)  # another search may have made room
    with drafts.draft_folder(path.parent.parent) as folder:
        listed, draft = {}, folder / path.name
        with draft.open("wb") as file:
            for name, array in arrays.items():
                listed[name] = (array.dtype.str, len(array), file.tell(), _checksum(array))
                file.write(array.data)
                file.write(bytes(-file.tell() % _ALIGNMENT))
            contents = json.dumps(listed).encode()
            file.write(contents + _seal(path, contents) + len(contents).to_bytes(8, "little"))
        draft.replace(path)


def _read(path: Path) -> dict[str, Array]:
    with path.open("rb") as file:
        data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    size, arrays = min(int.from_bytes(data[-8:], "little"), 1 << 16), {}
    contents = data[-12 - size : -12]
    if data[-12:-8] != _seal(path, contents):
        raise ValueError(f"{path} is damaged, or is another index's")
    for name, (dtype, count, offset, checksum) in json.loads(contents).items():
        arrays[name] = np.frombuffer(data, dtype, count, offset)
        if _checksum(arrays[name]) != checksum:
            raise ValueError(f"{name} is damaged")
    return arrays
