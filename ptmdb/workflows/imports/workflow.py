"""`ptmdb import`: every file is read and checked before the store is touched."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from ptmdb.errors import PtmdbError
from ptmdb.formats import detection
from ptmdb.formats.proteins.fasta import Proteins, read_proteins
from ptmdb.formats.results import fixed, proteins
from ptmdb.formats.results.hits import Hit, Results
from ptmdb.formats.results.reading import READABLE, read_results, result_format
from ptmdb.formats.spectra.reading import find_runs, read_run
from ptmdb.formats.text.source import Source
from ptmdb.store import imports
from ptmdb.store.creation import check_writable
from ptmdb.store.records import RunRecord, SearchRecord
from ptmdb.store.searches import StoredSearch
from ptmdb.workflows.commit import Written, commit_all, search_written
from ptmdb.workflows.imports import annotations, folders, matches, runs, summary
from ptmdb.workflows.imports.matches import Matches, Spectrum
from ptmdb.workflows.imports.runs import RunIndex
from ptmdb.workflows.imports.summary import Imported
from ptmdb.workflows.outside_results import check_names, search_run


class Options(NamedTuple):
    """The options of `Store.import_files`."""

    experiment: str
    sample: str | None
    fasta: Sequence[Path]
    spectra: Sequence[Path]
    decoy_prefix: str | None
    assume_fdr: float | None


@dataclass
class _Pending:
    """A result file that is read, and waits for the later ones, which may add to its runs."""

    results: Results
    key: str
    fixed: fixed.Fixed
    proteins: Proteins
    matches: Matches
    runs: dict[RunIndex, int] = field(default_factory=dict)  # and its matches in each


def import_files(store: Path, files: Sequence[Path], options: Options) -> list[Imported]:
    """Add result and annotation files, or folders of them. All results are committed, or none."""
    _check(files, options)
    found = [folders.files_in(p) if p.is_dir() else folders.Found([p], []) for p in files]
    unique = {path.resolve(): path for one in found for path in one.files}
    files = list(unique.values())
    is_result = {path: _is_result(path) for path in files}
    check_writable(store)
    result_files = [path for path in files if is_result[path]]
    pending = _read_all(store, result_files, options) if result_files else []
    reports = {
        path: Imported(path, annotations.import_file(store, path))
        for path in files
        if not is_result[path]
    }
    writes = [partial(_write, _record(one, options), one.matches.labels) for one in pending]
    stored = commit_all(store, writes, may_create=True) if writes else []
    for path, one, (search_id, is_new) in zip(result_files, pending, stored, strict=True):
        reports[path] = summary.of(one.results, one.matches, one.fixed, search_id, is_new)
    for paths, warnings in found:  # what a folder left out is said after its last file
        last = unique[paths[-1].resolve()]
        reports[last] = replace(reports[last], warnings=(*reports[last].warnings, *warnings))
    return [reports[path] for path in files]


def _check(files: Sequence[Path], options: Options) -> None:
    if not files:
        raise PtmdbError("No files were given. Name at least one to import.")
    if options.assume_fdr is not None and not 0 <= options.assume_fdr <= 1:
        raise PtmdbError(f"An FDR is between 0 and 1 (0.01 for 1%), not {options.assume_fdr:g}.")
    check_names(options.experiment, options.sample)


def _is_result(path: Path) -> bool:
    source = Source.of(path)
    if annotations.recognise(path):
        return False
    if result_format(path):
        return True
    if detection.is_fasta(source):
        raise source.error("it holds proteins. Give it with --fasta, beside a result file.")
    if detection.has_suffix(path.name, detection.SPECTRUM_SUFFIXES):
        raise source.error("it holds spectra. Search them, or give them with --spectra.")
    raise source.error(
        f"it is damaged, or in no format that can be imported. Results: {READABLE}. Annotations: "
        "Unimod, ptmlist.txt, humsavar.txt, PEFF, and UniProt's XML and text."
    )


def _read_all(store: Path, files: Sequence[Path], options: Options) -> list[_Pending]:
    fasta = read_proteins(options.fasta) if options.fasta else None
    read = map(read_run, find_runs(options.spectra)) if options.spectra else ()
    given = [RunIndex.of(run.name, run.path, run) for run in read]
    known: list[RunIndex] = []
    pending = [_read(store, path, options, fasta, given, known) for path in files]
    for run in given:
        if not any(run in one.runs for one in pending):
            raise PtmdbError(
                f"{run.path}: these are not the spectra of any run in the results, going by "
                "titles, scan numbers and precursors. Give the file that was searched, or leave "
                "it out."
            )
    return pending


def _read(
    store: Path,
    path: Path,
    options: Options,
    fasta: Proteins | None,
    given: list[RunIndex],
    known: list[RunIndex],
) -> _Pending:
    results = read_results(path)
    shared = fixed.complete(results)
    proteins.mark_decoys(results, options.decoy_prefix)
    linked, hits = _link(store, results, given, known)
    results.hits = []  # many files wait at once
    if not hits:
        raise results.source.error(
            f"no match can be used: {'; '.join(results.left_out)}. Export it with the masses."
        )
    database = fasta or _proteins_at_hand(store, results, hits)
    locator = proteins.Locator(database)
    found = matches.build(hits, results.engine, shared, locator, options.assume_fdr)
    sizes = dict.fromkeys(linked, 0)
    for run, _ in hits:
        sizes[linked[run]] += 1
    choices = [options.decoy_prefix, options.assume_fdr, fasta and fasta.content_hash]
    digest = hashlib.sha256(json.dumps(choices).encode())
    for chunk in results.source.chunks():
        digest.update(chunk)
    return _Pending(results, f"import:{digest.hexdigest()}", shared, database, found, sizes)


def _link(
    store: Path, results: Results, given: list[RunIndex], known: list[RunIndex]
) -> tuple[list[RunIndex], dict[Spectrum, list[Hit]]]:
    """The runs of a file, and its hits by spectrum. `known` gathers runs from file to file."""
    path, by_name = Path(results.source.label), defaultdict(list)
    for hit in results.hits:
        by_name[hit.run].append(hit)
    unseen = by_name.keys() - {run.name for run in known}
    known += [RunIndex.of(name, path, run) for name, run in imports.runs_named(store, unseen)]
    linked: dict[RunIndex, int] = {}
    by_spectrum: dict[Spectrum, list[Hit]] = defaultdict(list)
    for name, hits in by_name.items():
        run = _run_of(name, hits, results, given, known)
        for hit, spectrum in zip(hits, run.link(hits), strict=True):
            if spectrum is None:
                results.left_out[f"the run {run.name} has no such spectrum"] += 1
            else:
                by_spectrum[linked.setdefault(run, len(linked)), spectrum].append(hit)
    return list(linked), by_spectrum


def _run_of(
    name: str, hits: list[Hit], results: Results, given: list[RunIndex], known: list[RunIndex]
) -> RunIndex:
    same_named = [run for run in known if run.name == name]
    run = runs.matching(name, hits, given) or runs.matching(name, hits, same_named)
    if run is None:
        known.append(run := RunIndex(name, Path(results.source.label)))
        if same_named:
            results.warnings.append(
                f"another run named {name} lacks these spectra, so this is a second one. If they "
                "are the same, import their files together, or with --spectra"
            )
    if run.lacks_peaks and given:
        results.warnings.append(f"none of the given spectra fit the run {name}, so it has no peaks")
    elif not run.lacks_peaks and any(o.lacks_peaks and o.holds(hits, True) for o in same_named):
        results.warnings.append(
            f"{name} was also imported without its spectra, so it now counts as two runs. "
            "Remove that one, or import into a new store"
        )
    return run


def _proteins_at_hand(store: Path, results: Results, hits: dict[Spectrum, list[Hit]]) -> Proteins:
    """Without a FASTA file: the sequences that the results spell out, or the store's."""
    named = {accession for own in hits.values() for hit in own for accession in hit.proteins}
    stored = imports.stored_proteins(store, named | {a.removeprefix("CON__") for a in named})
    spelled = {accession: (accession, text) for accession, text in results.sequences.items()}
    # Every file without proteins shares one empty database, which so takes no file's name.
    name = f"proteins of {Path(results.source.label).name}" if stored or spelled else "none"
    return proteins.gathered(stored | spelled, name)


def _record(pending: _Pending, options: Options) -> SearchRecord:
    results, found = pending.results, pending.matches
    # Result files do not agree on how to state tolerances, so those stay unknown.
    records = []
    for index, size in pending.runs.items():
        searched = search_run(tolerance_source="import", spectra_searched=size)
        records.append(RunRecord(index.run(), options.sample, searched))
    return SearchRecord(
        method="import",
        settings={
            "file": str(Path(results.source.label).absolute()),
            "format": results.format,
            "engine": results.engine,
            "score": found.score,
            "is_open": found.is_open,
            "error_rates": found.rates.origin,
            "decoy_prefix": options.decoy_prefix,
            "assume_fdr": options.assume_fdr,
            "left_out": dict(results.left_out),
        },
        settings_key=pending.key,
        fixed_modifications=sorted(pending.fixed.items()),
        experiment=options.experiment,
        proteins=pending.proteins,
        digest=None,
        runs=records,
        **found.tables,
    )


def _write(
    record: SearchRecord, labels: Sequence[str | None], connection: DuckDBPyConnection
) -> Written[StoredSearch]:
    return search_written(imports.write_import(connection, record, labels))
