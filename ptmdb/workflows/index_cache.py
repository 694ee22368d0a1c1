"""The index as memory-mapped files in a cache. Whatever is missing or damaged is rebuilt."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, overload

from ptmdb.errors import PtmdbError
from ptmdb.formats.proteins.fasta import Proteins
from ptmdb.search.index import build
from ptmdb.search.index.build import Index, TagIndex
from ptmdb.search.index.mass_index import MassIndex
from ptmdb.search.index.proteome import Proteome
from ptmdb.search.limits import MAX_RESIDUES
from ptmdb.search.space import SearchSpace
from ptmdb.workflows import cache_files
from ptmdb.workflows.kernels import code_version

_Arrays = TypeVar("_Arrays", bound=tuple[Any, ...])
_TAG_BYTES = 30  # per residue of the text, at most, with trypsin and two missed cleavages
_WHOLE_BYTES = 3  # per residue of the text, for what is never split
_TABLE_BYTES = 60_000_000  # of each part, however small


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

    def cached(name: str, kind: type[_Arrays], make: Callable[[], _Arrays]) -> _Arrays:
        with suppress(*cache_files.DAMAGE):
            return build.from_arrays(kind, cache_files.read(folder / name))
        made = make()
        if parts == 1:  # the search need not wait for it
            pool.submit(cache_files.write, folder / name, build.to_arrays(made))
        else:  # it must leave memory before the next part is made
            cache_files.write(folder / name, build.to_arrays(made))
        return made

    proteome = cached(
        "text", Proteome, lambda: build.index_proteome(proteins.sequences, space, entrapment)
    )
    # Every candidate is a jump in the text, which is quicker in the large pages that a copy gets.
    proteome = build.from_arrays(
        Proteome, build.to_arrays(proteome) | {"text": proteome.text.copy()}
    )
    by_mass = cached("masses", MassIndex, lambda: build.index_masses(proteome, rules))
    spans = build.split_text(proteome, parts)

    def part(n: int) -> TagIndex:
        return cached(
            f"tags{n}", TagIndex, lambda: build.index_tags(proteome, spans[n], rules, pool)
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
