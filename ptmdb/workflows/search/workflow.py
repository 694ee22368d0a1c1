"""A whole search: read the runs, search them in batches, and commit once."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from ptmdb.errors import PtmdbError
from ptmdb.formats.proteins.contaminants import with_contaminants
from ptmdb.formats.proteins.fasta import read_proteins
from ptmdb.formats.spectra.reading import find_runs
from ptmdb.reports.frequent_shifts import frequent_shifts
from ptmdb.reports.quantified import quantified_notes
from ptmdb.reports.species import other_species_warning
from ptmdb.seeds import contaminants
from ptmdb.settings import SearchSettings, parse_enzyme, parse_fixed
from ptmdb.store.connection import limited_to, reading
from ptmdb.store.creation import check_writable
from ptmdb.store.searches import known_runs
from ptmdb.summaries import Observer, SearchSummary
from ptmdb.version import __version__
from ptmdb.workflows import kernels
from ptmdb.workflows.cache_files import shared_cache, store_cache
from ptmdb.workflows.index_cache import count_parts
from ptmdb.workflows.protein_cache import cached_proteins
from ptmdb.workflows.search import cluster
from ptmdb.workflows.search.catalogue import load_catalogue
from ptmdb.workflows.search.features import lacking_notes
from ptmdb.workflows.search.local import LocalSearch
from ptmdb.workflows.search.outcome import search_summary
from ptmdb.workflows.search.plan import Plan
from ptmdb.workflows.search.reading import SpooledRun
from ptmdb.workflows.search.records import Labels
from ptmdb.workflows.search.results import Results
from ptmdb.workflows.search.searcher import Job
from ptmdb.workflows.search.spool import Spool
from ptmdb.workflows.search.storing import Storing
from ptmdb.workflows.threads import Background, usable_threads


@dataclass(frozen=True)
class Request:
    """The arguments of `Store.search`, parsed."""

    store: Path
    spectra: Sequence[Path]
    fasta: Sequence[Path]
    settings: SearchSettings
    experiment: str
    labels: Labels
    threads: int | None
    memory: int | None  # bytes, for the index
    scheduler: str | None = None  # of a Dask cluster


def run_search(request: Request, observer: Observer) -> SearchSummary:
    for option, label in (
        ("--experiment", request.experiment),
        ("--sample", request.labels.sample),
    ):
        if label is not None and not label.strip():
            raise PtmdbError(f"{option} is empty. Give it a name.")
    store, files = request.store, find_runs(request.spectra)
    threads = usable_threads(None if request.scheduler else request.threads)
    with ExitStack() as stack:
        stack.enter_context(limited_to(threads))
        check_writable(store)
        stack.enter_context(kernels.compiling(observer.note))
        spool, cache = stack.enter_context(Spool(store.absolute().parent)), shared_cache(store)
        machines: LocalSearch | cluster.Cluster
        if request.scheduler:
            connected = cluster.connected(request.scheduler, files, spool, request.threads)
            machines = stack.enter_context(connected)
        else:
            machines = stack.enter_context(LocalSearch(files, spool, cache, threads))
        job = _job(request, cache, observer)
        key = _settings_key(job)
        plan = Plan(store, key, job.settings.batch_spectra, len(files), spool, observer)
        # The last two sway results, but make no new search.
        sway = (
            key,
            kernels.method_version(job.settings.method),
            job.index_parts,
            sorted(job.trusted),
        )
        results = Results(plan, spool, store_cache(store), repr(sway))
        storing = Storing(store, job, key, plan, request.experiment, request.labels, threads > 1)
        machines.search(job, plan, results, stack.enter_context(storing), observer)
        if not plan.runs:
            if plan.only_features:
                storing.commit(results)
            change = "only MS1 features were added" if plan.only_features else "nothing changed"
            return SearchSummary(
                plan.latest, notes=(f"Every run has this search already: {change}.",)
            )
        observer.begin("Storing", 0)
        aside = stack.enter_context(Background(int(threads > 1)))
        summary = aside.submit(search_summary, job, plan.runs, results)
        search_ids = storing.commit(results)
        results.discard_checkpoints()
        with reading(store):  # the queries inside share one DuckDB instance, and its cache
            renamed = [*_renamed(request, plan.new_runs)]
            notes = [*lacking_notes((run.name, run.why_no_features) for run in plan.runs)]
            finished = _with_findings(summary.result(), store, search_ids, notes)
    for note in renamed:
        observer.note(note)
    return finished


def _job(request: Request, cache: Path, observer: Observer) -> Job:
    settings = request.settings
    catalogue, trusted = load_catalogue(request.store, settings)
    observer.begin("Reading proteins", 0)
    proteins = cached_proteins(cache, request.fasta)
    for warning in proteins.warnings:
        observer.note(f"Warning: {warning}")
    if settings.contaminants:
        proteins = with_contaminants(proteins, read_proteins([contaminants.fasta()]))
    parts = count_parts(proteins, settings.entrapment, request.memory)
    return Job(settings, proteins, catalogue, parts, trusted)


def _with_findings(
    summary: SearchSummary, store: Path, search_ids: Sequence[int], notes: Sequence[str]
) -> SearchSummary:
    """The summary with what only the store can tell, now that it holds the searches."""
    species = filter(None, (other_species_warning(store, one) for one in search_ids))
    return replace(
        summary,
        search_id=max(search_ids),
        shifts=frequent_shifts(store, search_ids, summary.q_value),
        notes=(*summary.notes, *quantified_notes(store, search_ids), *notes, *species),
    )


def _renamed(request: Request, new_runs: Sequence[SpooledRun]) -> Iterator[str]:
    """Which runs did not get the name or the sample that their user would expect."""
    stored = known_runs(request.store, [run.content_hash for run in new_runs], "")
    for run in new_runs:
        now, expected = stored.get(run.content_hash), (run.name, request.labels.sample or run.name)
        if now and (now.name, now.sample) != expected:
            yield (
                f"{run.path} is stored as run {now.name!r} of sample {now.sample!r}, to keep it "
                "apart from another of that name. `ptmdb label` can rename or pool samples."
            )


def _settings_key(job: Job) -> str:
    """A hash that identifies a search, the same for all spellings of the same settings.

    The modifications that recur in the store are left out of it: every search adds to them, so no
    search would ever count as a repeat.
    """
    settings, proteins = job.settings, job.proteins
    fragment, precursor = settings.tolerances()
    values = settings.in_effect() | {
        "enzyme": parse_enzyme(settings.enzyme).rule,
        "fixed": parse_fixed(settings.fixed).masses,
        "fragment_tol": fragment,
        "precursor_tol": precursor,
    }
    if settings.method != "blind":
        values["mods"] = job.catalogue
    text = json.dumps([__version__, proteins.content_hash, values], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()
