"""The whole index of one protein database."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
from ptmdb.search.index.digest import digest
from ptmdb.search.index.proteome import Proteome, build_proteome
from ptmdb.search.index.tag_index import FlankIndex, WordIndex, build_flank_index, build_word_index
from ptmdb.search.jit import Array, Record
from ptmdb.search.rules import SearchSpace


class MassIndex(NamedTuple):
    """The first block's enzymatic peptides by mass. Their twins lie whole blocks further on."""

    mass: Array
    start: Array
    length: Array


class Index(NamedTuple):
    proteome: Proteome
    by_mass: MassIndex
    n_flanks: FlankIndex
    c_flanks: FlankIndex
    words: WordIndex

    def arrays(self) -> dict[str, Array]:
        """Every array by name, for a cache."""
        return {
            f"{part}.{name}": array
            for part, arrays in self._asdict().items()
            for name, array in arrays._asdict().items()
        }


_PARTS = (Proteome, MassIndex, FlankIndex, FlankIndex, WordIndex)


def index_from_arrays(arrays: Mapping[str, Array]) -> Index:
    """Arrays are made read-only, so that built and mapped ones run the same compiled code."""

    def frozen(name: str) -> Array:
        array = np.asarray(arrays[name]).view()
        array.flags.writeable = False
        return array

    return Index._make(
        kind._make(frozen(f"{part}.{name}") for name in kind._fields)
        for part, kind in zip(Index._fields, _PARTS, strict=True)
    )


def build_index(
    sequences: Sequence[str], space: SearchSpace, pool: Executor, entrapment: bool = False
) -> Index:
    proteome, rules = build_proteome(sequences, space.enzyme, entrapment), space.rules()
    proteome.text.flags.writeable = False
    n_flanks = pool.submit(build_flank_index, proteome.text, rules, 1)
    c_flanks = pool.submit(build_flank_index, proteome.text, rules, -1)
    words = pool.submit(build_word_index, proteome.text)
    by_mass = pool.submit(_by_mass, proteome, rules)
    index = Index(proteome, by_mass.result(), n_flanks.result(), c_flanks.result(), words.result())
    return index_from_arrays(index.arrays())


def _by_mass(proteome: Proteome, rules: Record) -> MassIndex:
    peptides = digest(proteome.text[: proteome.block], rules)
    mass = peptides.mass.astype(np.float32)
    # Positive floats sort as their bits do, and one sort of packed keys beats a stable argsort.
    keys = mass.view(np.uint32).astype(np.int64) << 32 | np.arange(len(mass))
    order = np.sort(keys) & 0xFFFFFFFF
    return MassIndex(mass[order], peptides.start[order], peptides.length[order])
