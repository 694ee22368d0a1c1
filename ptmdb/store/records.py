"""The records in which a workflow hands a finished search to the store."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import numpy as np
    import pyarrow as pa
    from duckdb import DuckDBPyConnection
    from numpy.typing import NDArray

    from ptmdb.formats.proteins.fasta import Proteins
    from ptmdb.formats.spectra.run import Run


class DigestPeptides(NamedTuple):
    """The peptides of a digest, one element for each place in a protein."""

    protein: NDArray[np.integer[Any]]  # index in Proteins
    start: NDArray[np.integer[Any]]  # from 0
    length: NDArray[np.integer[Any]]
    mass: NDArray[np.float64]  # neutral and unmodified, as other searches reuse the digest
    missed_cleavages: NDArray[np.integer[Any]]


@dataclass(frozen=True)
class DigestRecord:
    """How the proteins were cut. Digests that differ only in `enzyme` are the same digest."""

    enzyme: str  # the name to show
    rule: str
    missed_cleavages: int
    min_length: int
    max_length: int
    peptides: Callable[[], DigestPeptides]  # called only if the store lacks this digest


@dataclass(frozen=True)
class SearchRun:
    """How one run was searched: a row of `search_runs`. Offsets and SDs are in the unit.

    None is what an import or an alignment does not know.
    """

    fragment_tolerance: float | None
    fragment_unit: str | None  # ppm or Da
    precursor_tolerance: float | None
    precursor_unit: str | None
    tolerance_source: str
    fragment_offset: float | None
    precursor_offset: float | None
    fragment_sd: float | None
    precursor_sd: float | None
    activation: str | None
    spectra_searched: int
    # In Da, for the ion-trap spectra of a run that also has high-resolution ones.
    ion_trap_tolerance: float | None = None
    ion_trap_offset: float | None = None


@dataclass(frozen=True)
class RunRecord:
    """One run of a search. A run that the store already holds keeps its spectra and labels."""

    run: Run
    sample: str | None  # None for a sample of its own, whatever other runs are called
    searched: SearchRun
    condition: str | None = None  # of the sample, as is the biological replicate
    replicate: str | None = None


@dataclass(frozen=True)
class SearchRecord:
    """Everything that one search adds to a store.

    The five Arrow tables have the columns of their namesakes in `ptmdb.schema.tables.matches`,
    with local keys, all counted from 0, in place of the store's ids: `match` (the row of
    `matches`), `run` (index in `runs`), `spectrum` (index in that run) and `protein` (index in
    `proteins`). A match's `proteins` and `is_contaminant` are derived here.
    `ptmdb.store.columns.table` builds such
    tables without importing pandas, which `pyarrow.array` does.
    """

    method: str
    settings: Mapping[str, Any]  # anything that JSON can hold
    settings_key: str  # equal only if the results would be, so it covers the proteins too
    fixed_modifications: Sequence[tuple[str, float]]  # a residue, N-term or C-term; its mass
    experiment: str
    proteins: Proteins
    digest: DigestRecord | None  # None without an enzyme
    runs: Sequence[RunRecord]
    matches: pa.Table
    match_proteins: pa.Table
    match_shifts: pa.Table
    shift_sites: pa.Table
    runner_ups: pa.Table
    # Stores a method's own tables, given the search's id. The temporary table `new_matches` has
    # each `match` with its `psm_id`.
    details: Callable[[DuckDBPyConnection, int], None] | None = None


@dataclass(frozen=True)
class KnownRun:
    """A run that the store holds, and the search of it with the settings asked about, if any."""

    name: str
    experiment: str
    sample: str
    search_id: int | None
