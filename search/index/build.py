"""The whole index of one protein database."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ptmdb.search.chemistry.masses import WATER
from ptmdb.search.index.digest import digest
from ptmdb.search.index.mass_index import MassIndex, build_mass_index
from ptmdb.search.index.proteome import CODE, Proteome, build_proteome
from ptmdb.search.index.tag_index import FlankIndex, WordIndex, build_flank_index, build_word_index
from ptmdb.search.kernels.records import Array
from ptmdb.search.space import Rules, SearchSpace

_Arrays = TypeVar("_Arrays", bound=tuple[Any, ...])


class TagIndex(NamedTuple):
    """The tags of one part of the text."""

    n_flanks: FlankIndex
    c_flanks: FlankIndex
    words: WordIndex


class Index(NamedTuple):
    """All that a search looks up in one protein database."""

    proteome: Proteome
    by_mass: MassIndex
    parts: Sequence[TagIndex]  # one, unless memory is short; then each is loaded when it is used


def to_arrays(nested: Any) -> dict[str, Array]:
    """Flatten nested named tuples of arrays into a dictionary by dotted name, for a cache."""
    if isinstance(nested, np.ndarray):
        return {"": nested}
    return {
        f"{field}.{name}".rstrip("."): array
        for field, value in nested._asdict().items()
        for name, array in to_arrays(value).items()
    }


def from_arrays(kind: type[_Arrays], arrays: Mapping[str, Array], prefix: str = "") -> _Arrays:
    """Rebuild what `to_arrays` flattened.

    The arrays are made read-only, so that built and memory-mapped ones run the same compiled code.
    """
    values = []
    for field, inner_kind in kind.__annotations__.items():
        if prefix + field in arrays:
            values.append(np.asarray(arrays[prefix + field]).view())
            values[-1].flags.writeable = False
        else:
            values.append(from_arrays(inner_kind, arrays, f"{prefix}{field}."))
    return kind(*values)


def _frozen(nested: _Arrays) -> _Arrays:
    return from_arrays(type(nested), to_arrays(nested))


def index_proteome(sequences: Sequence[str], space: SearchSpace, entrapment: bool) -> Proteome:
    return _frozen(build_proteome(sequences, space.enzyme, entrapment))


def index_masses(proteome: Proteome, rules: Rules, is_chosen: Array | None = None) -> MassIndex:
    """The enzymatic peptides. `is_chosen`, with an element for each protein, limits them."""
    text = proteome.text[: proteome.block]
    if is_chosen is not None:
        text = text.copy()
        text[1:] *= np.repeat(is_chosen, np.diff(proteome.starts))
        text.flags.writeable = False
    peptides = digest(text, rules)
    return _frozen(build_mass_index(proteome, peptides.start, peptides.length, peptides.mass))


def index_peptides(proteome: Proteome, starts: Array, lengths: Array, rules: Rules) -> MassIndex:
    """An index of just these peptides of the target block."""
    text, offsets = proteome.text, np.arange(lengths.max(initial=0))
    codes = text[np.minimum(starts[:, None] + offsets, len(text) - 1)] & CODE
    residues = (rules.residue_mass[codes] * (offsets < lengths[:, None])).sum(1)
    mass = residues + WATER + rules.n_term + rules.c_term
    return _frozen(build_mass_index(proteome, starts, lengths, mass))


def split_text(proteome: Proteome, parts: int) -> list[tuple[int, int]]:
    """The start and stop of each of `parts` equal stretches of the text."""
    return list(pairwise(np.linspace(0, len(proteome.text) - 1, parts + 1).astype(int).tolist()))


def index_tags(proteome: Proteome, part: tuple[int, int], rules: Rules, pool: Executor) -> TagIndex:
    flanks = [pool.submit(build_flank_index, proteome.text, part, rules, step) for step in (1, -1)]
    words = pool.submit(build_word_index, proteome.text, part)
    return _frozen(TagIndex(flanks[0].result(), flanks[1].result(), words.result()))
