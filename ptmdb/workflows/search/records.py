"""The result of a batch as a record for the store.

Runs that were prepared in different ways make different records, with one settings key: a stored
search has one digest and one set of fixed modifications.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ptmdb.formats.proteins.fasta import Proteins
from ptmdb.formats.spectra.run import Run
from ptmdb.search.chemistry.modifications import FixedModifications
from ptmdb.search.index.build import index_proteome
from ptmdb.search.index.digest import digest
from ptmdb.search.space import SearchSpace
from ptmdb.store.chains import add_details
from ptmdb.store.records import DigestPeptides, DigestRecord, RunRecord, SearchRecord
from ptmdb.workflows.search.searcher import BatchResult, Job
from ptmdb.workflows.search.tables import TABLES


class Labels(NamedTuple):
    """The labels for every run's sample. With no name, each run is a sample of its own."""

    sample: str | None = None
    condition: str | None = None
    replicate: str | None = None


def search_record(
    job: Job, key: str, runs: Sequence[Run], result: BatchResult, experiment: str, labels: Labels
) -> SearchRecord:
    """The record of these runs, which `result` holds in the same order."""
    settings, space, preparation = job.settings, job.space, job.preparation
    described = settings.in_effect() | {"enzyme": preparation.enzyme, "termini": space.termini}
    if not settings.is_given("fixed"):
        described["fixed"] = [f"{mass}@{site}" for site, mass in space.fixed.masses] or ["none"]
    if preparation.label_forms:
        described["label_forms"] = [f"{form.name}@{form.site}" for form in preparation.label_forms]
    tables = result.tables
    return SearchRecord(
        method=settings.method,
        settings=described | ({"trusted": sorted(job.trusted)} if job.trusted else {}),
        settings_key=key,
        fixed_modifications=space.fixed.masses,
        experiment=experiment,
        proteins=job.proteins,
        digest=digest_record(job),
        runs=[
            RunRecord(run, labels.sample, searched, labels.condition, labels.replicate)
            for run, searched in zip(runs, result.searched, strict=True)
        ],
        **{name: tables[name] for name in TABLES},
        details=partial(add_details, {name: tables[name] for name in tables if name not in TABLES}),
    )


def digest_record(job: Job) -> DigestRecord | None:
    """How the job cuts its proteins; None without an enzyme."""
    space = job.space
    rule = job.preparation.enzyme, space.enzyme.rule, space.missed_cleavages
    peptides = partial(digest_peptides, job.proteins, space)
    return (
        DigestRecord(*rule, space.min_length, space.max_length, peptides) if space.termini else None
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
