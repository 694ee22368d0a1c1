"""The indexes of what has been identified so far, which the later passes search more closely."""

from typing import NamedTuple

import numpy as np

from ptmdb.search.engine.batch import Batch
from ptmdb.search.index.build import index_masses, index_peptides
from ptmdb.search.index.fragment_index import FragmentIndex
from ptmdb.search.index.mass_index import MassIndex
from ptmdb.search.kernels.records import Array
from ptmdb.search.training.peptide_priors import index_seen, peptide_keys
from ptmdb.search.training.shift_sets import likeliest_sets

# How much is tried for one spectrum. These are judgements that trade time for rarer finds.
_SETS_ON_PROTEINS = 48
_SETS_TIMES_PEPTIDES, _MOST_SETS_ON_PEPTIDES = 4_000_000, 3000
_MOST_CANDIDATES = 3000


class SeenIndexes(NamedTuple):
    """Each is the `index` argument of a candidate kernel."""

    fragments: tuple[FragmentIndex, FragmentIndex]
    proteins: tuple[MassIndex, Array, int]  # their enzymatic peptides, with a few sets of shifts
    peptides: tuple[MassIndex, Array, int]  # with many sets


def seen_indexes(batch: Batch) -> SeenIndexes:
    """Index the proteins and peptides of the batch's confident PSMs, after `train_priors`."""
    seen, rules, proteome = batch.seen, batch.runs[0].model.rules, batch.index.proteome
    is_seen = seen.proteins.peptides_per_protein[:-1] > 0
    proteins = batch.pool.submit(index_masses, proteome, rules, is_seen)
    fragments = index_seen(seen, batch.priors, rules, batch.pool)
    _, first = np.unique(peptide_keys(proteome.text, seen.starts, seen.lengths), return_index=True)
    peptides = index_peptides(proteome, seen.starts[first], seen.lengths[first], rules)
    many = min(_SETS_TIMES_PEPTIDES // max(len(first), 1), _MOST_SETS_ON_PEPTIDES)
    sets = likeliest_sets(batch.priors, max(many, _SETS_ON_PROTEINS), rules.max_shifts)
    return SeenIndexes(
        fragments,
        (proteins.result(), sets[:_SETS_ON_PROTEINS], _MOST_CANDIDATES),
        (peptides, sets, _MOST_CANDIDATES),
    )
