"""A whole search: read and check everything, search in batches, then commit once."""

import hashlib
import json
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from ptmdb.errors import PtmdbError
from ptmdb.formats.proteins.contaminants import with_contaminants
from ptmdb.formats.proteins.fasta import read_proteins
from ptmdb.formats.spectra.reading import find_runs, read_run
from ptmdb.formats.spectra.run import Run
from ptmdb.reports.frequent_shifts import frequent_shifts
from ptmdb.reports.species import other_species_warning
from ptmdb.search.chemistry.modifications import CatalogueSite
from ptmdb.search.quantification.finder import FeatureFinder
from ptmdb.search.recognition.preparation import Preparation
from ptmdb.seeds import contaminants, reference
from ptmdb.settings import SearchSettings, parse_enzyme, parse_fixed
from ptmdb.store.creation import check_writable
from ptmdb.store.features import lacks_features
from ptmdb.store.records import SearchRecord
from ptmdb.store.searches import as_stored, known_runs
from ptmdb.summaries import Observer, SearchSummary
from ptmdb.version import __version__
from ptmdb.workflows import kernels
from ptmdb.workflows.commit import commit_searches
from ptmdb.workflows.index_cache import cache_folder, count_parts
from ptmdb.workflows.search import checkpoints, cluster
from ptmdb.workflows.search.catalogue import catalogue_sites, load_catalogue
from ptmdb.workflows.search.features import FeatureSpool
from ptmdb.workflows.search.outcome import search_summary
from ptmdb.workflows.search.preparations import GroupResult, RecognisingSearcher
from ptmdb.workflows.search.records import Labels, search_record
from ptmdb.workflows.search.searcher import Job
from ptmdb.workflows.search.spool import Spool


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
    store, settings = request.store, request.settings
    for option, label in (
        ("--experiment", request.experiment),
        ("--sample", request.labels.sample),
    ):
        if label is not None and not label.strip():
            raise PtmdbError(f"{option} is empty. Give it a name.")
    files = find_runs(request.spectra)
    check_writable(store)
    catalogue, trusted = load_catalogue(store, settings)
    observer.begin("Reading proteins", 0)
    proteins = read_proteins(request.fasta)
    for warning in proteins.warnings:
        observer.note(f"Warning: {warning}")
    if settings.contaminants:
        proteins = with_contaminants(proteins, read_proteins([contaminants.fasta()]))
    parts = count_parts(proteins, settings.entrapment, request.memory)
    job = Job(settings, proteins, catalogue, parts, trusted)
    key = _settings_key(job)
    with (
        cluster.connected(request.scheduler) if request.scheduler else nullcontext() as workers,
        Spool(store.absolute().parent) as spool,
        FeatureSpool(store.absolute().parent) as features,
        kernels.compiling(observer.note),
    ):
        earlier = _read_new_runs(request, files, key, spool, features, observer)
        if not spool.runs and len(features):
            commit_searches(store, [], features)
            done = "Every run has this search already: only MS1 features were added."
            return SearchSummary(earlier, notes=(done,))
        if not spool.runs:
            return SearchSummary(
                earlier, notes=("Every run has this search already: nothing changed.",)
            )
        cache = cache_folder(store)
        batches = _batches([run.spectra.size for run in spool.runs], settings.batch_spectra)
        version = kernels.method_version(settings.method)
        version += f"{parts}{sorted(trusted)}"  # these sway results, but make no new search
        saved = [
            checkpoints.Checkpoint(
                cache, [key, version, *(spool.runs[i].content_hash for i in batch)]
            )
            for batch in batches
        ]
        results = {n: result for n, point in enumerate(saved) if (result := point.load())}
        if results:
            observer.note(f"Resuming: {len(results)} of {len(batches)} batches of runs are done.")
        waiting = {n: batch for n, batch in enumerate(batches) if n not in results}
        for number, result in (
            workers.search(job, spool, waiting, request.threads, observer)
            if workers
            else _search_here(request, job, spool, waiting, observer)
        ):
            saved[number].save(result)
            results[number] = result
        observer.begin("Storing", 0)
        groups = [
            group._replace(runs=tuple(batch[run] for run in group.runs))
            for number, batch in enumerate(batches)
            for group in results[number]
        ]
        records = _records(request, job, key, spool, groups)
        known = known_runs(store, [run.content_hash for run in spool.runs], key)
        search_ids = commit_searches(store, list(records.values()), features)
    _note_renamed(request, [run for run in spool.runs if run.content_hash not in known], observer)
    for point in saved:
        point.discard()
    checkpoints.sweep(cache)
    summary = search_summary(job, max(search_ids), spool, groups, records)
    species = filter(None, (other_species_warning(store, one) for one in search_ids))
    shifts = frequent_shifts(store, search_ids, summary.q_value)
    return replace(summary, shifts=shifts, notes=(*summary.notes, *features.notes(), *species))


def _records(
    request: Request, job: Job, key: str, spool: Spool, groups: Sequence[GroupResult]
) -> dict[Preparation, SearchRecord]:
    """A record for each preparation. The groups' runs are numbered as in the spool."""
    records = {}
    for preparation in dict.fromkeys(group.preparation for group in groups):
        own = [group for group in groups if group.preparation == preparation]
        records[preparation] = search_record(
            replace(job, recognised=preparation),
            key,
            spool,
            [run for group in own for run in group.runs],
            [group.result for group in own],
            request.experiment,
            request.labels,
        )
    return records


def _note_renamed(request: Request, new_runs: Sequence[Run], observer: Observer) -> None:
    """Say which runs did not get the name or the sample that their user would expect."""
    stored = known_runs(request.store, [run.content_hash for run in new_runs], "")
    for run in new_runs:
        now, expected = stored.get(run.content_hash), (run.name, request.labels.sample or run.name)
        if now and (now.name, now.sample) != expected:
            observer.note(
                f"{run.path} is stored as run {now.name!r} of sample {now.sample!r}, to keep it "
                "apart from another of that name. `ptmdb label` can rename or pool samples."
            )


def shipped_catalogue() -> list[CatalogueSite]:
    """The shipped Unimod, so that a search gives the same in any store."""
    return catalogue_sites(reference.unimod())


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


def _read_new_runs(
    request: Request,
    files: Sequence[Path],
    key: str,
    spool: Spool,
    features: FeatureSpool,
    observer: Observer,
) -> int:
    """Spool the runs that lack this search, and return the latest search of the others."""
    observer.begin("Reading spectra", len(files))
    first_named: dict[str, Path] = {}
    latest = 0
    for file in files:
        finder = FeatureFinder()
        run = read_run(file, finder.add)
        observer.advance(1)
        if first_named.setdefault(run.content_hash, file) != file:
            observer.note(
                f"{file} has the spectra of {first_named[run.content_hash]}: searched once."
            )
            continue
        known = known_runs(request.store, [run.content_hash], key).get(run.content_hash)
        if known:
            place = (
                f"run {known.name!r} of sample {known.sample!r} in experiment {known.experiment!r}"
            )
            done = (
                ", searched with these settings" if known.search_id else ", and keeps those labels"
            )
            observer.note(f"{file} is in the store as {place}{done}.")
        if known and known.search_id:
            latest = max(latest, known.search_id)
            if finder.scans and lacks_features(request.store, run.content_hash):
                features.add(as_stored(request.store, run), finder)
            continue
        for warning in run.warnings:
            observer.note(f"Warning: {warning}")
        spool.add(features.add(as_stored(request.store, run) if known else run, finder))
    return latest


def _batches(sizes: Sequence[int], least: int) -> list[range]:
    """Consecutive runs in batches of `least` spectra or more. A small remainder joins the last."""
    starts, held = [0], 0
    for number, size in enumerate(sizes[:-1], 1):
        held += size
        if held >= least and sum(sizes[number:]) >= least / 2:
            starts.append(number)
            held = 0
    return [
        range(start, stop) for start, stop in zip(starts, [*starts[1:], len(sizes)], strict=True)
    ]


def usable_threads(wanted: int | None) -> int:
    if wanted is not None and wanted < 1:
        raise PtmdbError(f"--threads must be 1 or more, not {wanted}.")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(wanted or cores or 1, 256)


def _search_here(
    request: Request, job: Job, spool: Spool, batches: dict[int, range], observer: Observer
) -> Iterator[tuple[int, list[GroupResult]]]:
    with ThreadPoolExecutor(usable_threads(request.threads)) as pool:
        searcher = RecognisingSearcher(job, cache_folder(request.store), pool)
        for number, batch in batches.items():
            if len(batch) < len(spool.runs):
                observer.note(f"Runs {batch.start + 1} to {batch.stop} of {len(spool.runs)}")
            yield number, searcher.search([spool.whole(i).spectra for i in batch], observer)
