"""The batches of a search, joined into one record for the store.

Runs that were prepared in different ways make different records, with one settings key: a stored
search has one digest and one set of fixed modifications.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, overload

import numpy as np
import pyarrow as pa

from ptmdb.formats.proteins.fasta import Proteins
from ptmdb.search.chemistry.modifications import FixedModifications
from ptmdb.search.index.build import index_proteome
from ptmdb.search.index.digest import digest
from ptmdb.search.space import SearchSpace
from ptmdb.store import columns
from ptmdb.store.chains import add_details
from ptmdb.store.records import DigestPeptides, DigestRecord, RunRecord, SearchRecord, SearchRun
from ptmdb.workflows.search.searcher import BatchResult, Job
from ptmdb.workflows.search.spool import Spool
from ptmdb.workflows.search.tables import TABLES


class Labels(NamedTuple):
    """The labels for every run's sample. With no name, each run is a sample of its own."""

    sample: str | None = None
    condition: str | None = None
    replicate: str | None = None


class _Runs(Sequence[RunRecord]):
    """Reads a run's peaks back only when the store comes to it."""

    def __init__(
        self, spool: Spool, runs: Sequence[int], labels: Labels, searched: Sequence[SearchRun]
    ) -> None:
        self._spool, self._runs, self._labels, self._searched = spool, runs, labels, searched

    def __len__(self) -> int:
        return len(self._searched)

    @overload
    def __getitem__(self, number: int) -> RunRecord: ...
    @overload
    def __getitem__(self, number: slice) -> Sequence[RunRecord]: ...
    def __getitem__(self, number: int | slice) -> RunRecord | Sequence[RunRecord]:
        chosen = range(len(self))[number]
        if not isinstance(chosen, int):
            return [self[one] for one in chosen]
        run = self._spool.whole(self._runs[chosen])
        sample, condition, replicate = self._labels
        return RunRecord(run, sample, self._searched[chosen], condition, replicate)


def join_tables(results: Sequence[BatchResult]) -> dict[str, pa.Table]:
    """The batches' tables joined, with `match` and `run` renumbered for the whole search."""
    parts: dict[str, list[pa.Table]] = {name: [] for name in results[0].tables}
    first = {"match": 0, "run": 0}
    for result in results:
        for name, table in result.tables.items():
            for key in first.keys() & table.column_names:
                moved = columns.column(numbers(table, key) + first[key])
                table = table.set_column(table.column_names.index(key), key, moved)
            parts[name].append(table)
        first["match"] += result.tables["matches"].num_rows
        first["run"] += len(result.searched)
    return {name: pa.concat_tables(tables) for name, tables in parts.items()}


def numbers(table: pa.Table, name: str) -> np.typing.NDArray[np.int64]:
    # `to_numpy` would import pandas.
    return np.array(table[name].to_pylist(), np.int64)


def search_record(
    job: Job,
    key: str,
    spool: Spool,
    runs: Sequence[int],
    results: Sequence[BatchResult],
    experiment: str,
    labels: Labels,
) -> SearchRecord:
    """The record of these runs of the spool, which `results` hold in the same order."""
    settings, space, preparation = job.settings, job.space, job.preparation
    described = settings.in_effect() | {"enzyme": preparation.enzyme, "termini": space.termini}
    if not settings.is_given("fixed"):
        described["fixed"] = [f"{mass}@{site}" for site, mass in space.fixed.masses] or ["none"]
    if preparation.label_forms:
        described["label_forms"] = [f"{form.name}@{form.site}" for form in preparation.label_forms]
    lengths = settings.min_length, settings.max_length
    cut = (preparation.enzyme, space.enzyme.rule, settings.missed_cleavages, *lengths)
    tables = join_tables(results)
    return SearchRecord(
        method=settings.method,
        settings=described | ({"trusted": sorted(job.trusted)} if job.trusted else {}),
        settings_key=key,
        fixed_modifications=space.fixed.masses,
        experiment=experiment,
        proteins=job.proteins,
        digest=DigestRecord(*cut, lambda: digest_peptides(job.proteins, space))
        if space.termini
        else None,
        runs=_Runs(spool, runs, labels, [run for result in results for run in result.searched]),
        **{name: tables[name] for name in TABLES},
        details=partial(add_details, {name: tables[name] for name in tables if name not in TABLES}),
    )


def digest_peptides(proteins: Proteins, space: SearchSpace) -> DigestPeptides:
    """The unmodified peptides of the target proteins, as the store keeps them."""
    space = replace(space, fixed=FixedModifications())
    proteome = index_proteome(proteins.sequences, space, entrapment=False)
    found = digest(proteome.text[: proteome.block], space.rules())
    counts = np.diff(np.searchsorted(found.start, proteome.starts.astype(np.uint32)))
    protein = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    start = (found.start - proteome.starts[protein]).astype(np.int32)
    return DigestPeptides(protein, start, found.length, found.mass, found.missed_cleavages)
