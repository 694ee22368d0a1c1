"""Aligning de novo sequences, from the files to the store."""

import hashlib
import json
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ptmdb.catalogue.entries import entries
from ptmdb.errors import PtmdbError
from ptmdb.formats.denovo import read_predictions
from ptmdb.formats.proteins.fasta import Proteins, read_proteins
from ptmdb.formats.spectra.reading import find_runs, read_run
from ptmdb.formats.spectra.run import Run
from ptmdb.search.chemistry.modifications import FixedModifications
from ptmdb.search.engine.runs import FEWEST_PEAKS, Acquisition, prepare_run
from ptmdb.search.index.proteome import spell
from ptmdb.search.limits import MAX_LENGTH
from ptmdb.search.methods.denovo.alignment import Weights
from ptmdb.search.methods.denovo.fragments import Fragments
from ptmdb.search.methods.denovo.model import GREATEST_SHIFT, LEAST_SHIFT, Known
from ptmdb.search.methods.denovo.ranking import AlignedPsm, Evidence, best_psm, set_error_rates
from ptmdb.search.methods.denovo.reads import Query, neutral_mass, prepare
from ptmdb.search.methods.denovo.rounds import Aligner, Settings
from ptmdb.search.space import SearchSpace
from ptmdb.search.spectra.accuracy import Tolerance
from ptmdb.settings import parse_enzyme
from ptmdb.store import columns
from ptmdb.store.alignments import add_details
from ptmdb.store.creation import check_writable
from ptmdb.store.records import DigestRecord, RunRecord, SearchRecord
from ptmdb.store.searches import known_runs
from ptmdb.version import __version__
from ptmdb.workflows import cache_files, index_cache, kernels
from ptmdb.workflows.align.runs import Target, link
from ptmdb.workflows.align.shift_names import CatalogueNames
from ptmdb.workflows.align.tables import Row
from ptmdb.workflows.align.tables import tables as alignment_tables
from ptmdb.workflows.commit import commit_search
from ptmdb.workflows.outside_results import check_names, search_run
from ptmdb.workflows.search.records import digest_peptides
from ptmdb.workflows.search.tables import TABLES
from ptmdb.workflows.threads import usable_threads

Say = Callable[[str], None]

_USUAL_TOLERANCE = 0.02  # Da; tells K from Q


@dataclass(frozen=True)
class Options:
    """What the user asks for. A tolerance of None is left to the files."""

    enzyme: str
    termini: int
    fixed: FixedModifications
    variable: tuple[tuple[str, float], ...]
    tolerance: Tolerance | None
    fragment: Tolerance | None
    min_confidence: float  # percent
    weights: Mapping[str, float]
    experiment: str
    sample: str | None
    threads: int | None


def run_align(
    store: Path,
    paths: Sequence[Path],
    fasta: Sequence[Path],
    spectra: Sequence[Path],
    options: Options,
    say: Say,
) -> int:
    """Align the files' sequences, store them as one search, and give its id."""
    space = SearchSpace(parse_enzyme(options.enzyme), options.fixed, options.termini)
    _check(options, paths)
    weights = _weights(options.weights)
    threads = usable_threads(options.threads)
    check_writable(store)
    files = [read_predictions(path) for path in dict.fromkeys(paths)]
    proteins = read_proteins(fasta)
    given = [read_run(path) for path in find_runs(spectra)] if spectra else []
    warnings = [*proteins.warnings, *(warning for run in given for warning in run.warnings)]
    warnings += [
        f"{f.path}: {n:,} rows have {why}." for f in files for why, n in f.left_out.items()
    ]
    for warning in warnings:
        say(f"Warning: {warning}")
    runs, targets = link(files, given, say)

    stated = max(file.tolerance or _USUAL_TOLERANCE for file in files)
    tolerance = options.tolerance.at(1000.0) if options.tolerance else min(stated, 1.0)
    known = tuple(Known(*one) for one in options.variable)
    settings = Settings(options.fixed, tolerance, options.termini, known, weights)
    described = {
        **asdict(settings),
        "enzyme": space.enzyme.rule,
        "min_confidence": options.min_confidence,
        "fragment_tolerance": str(options.fragment or "auto"),
    }
    inputs = [(runs[t.run].content_hash, t.spectrum, t.precursor_mz, t.reads) for t in targets]
    content = json.dumps(["align", __version__, described, proteins.content_hash, inputs])
    key = hashlib.sha256(content.encode()).hexdigest()
    hashes = {run.content_hash for run in runs}
    done = [run.search_id for run in known_runs(store, hashes, key).values() if run.search_id]
    if len(done) == len(hashes):
        say("The store already holds this alignment.")
        return max(done)

    with kernels.compiling(say), ThreadPoolExecutor(threads) as pool:
        index = index_cache.open_index(cache_files.shared_cache(store), proteins, space, pool)
        letters = np.frombuffer(spell(proteins.sequences).encode("ascii", "replace"), np.uint8)
        namer = CatalogueNames(entries(store), options.fixed)
        aligner = Aligner(index, letters, settings, namer, pool)
        acquisition = Acquisition(fragment=options.fragment)
        scorers = [
            Fragments(prepare_run(run.spectra, acquisition, space.rules()))
            if len(run.spectra.mz)
            else None
            for run in runs
        ]
        try:
            found = _best_psms(aligner, targets, scorers, options.min_confidence / 100, say)
        finally:
            pool.shutdown(cancel_futures=True)  # so that Ctrl-C does not wait for the queue
        tables = alignment_tables(aligner, found)
        record = SearchRecord(
            method="align",
            settings=described | {"files": [str(file.path.absolute()) for file in files]},
            settings_key=key,
            fixed_modifications=options.fixed.masses,
            experiment=options.experiment,
            proteins=proteins,
            digest=_digest(proteins, space, options.enzyme),
            runs=_run_records(runs, targets, scorers, tolerance, options),
            **{name: _table(tables.pop(name, [])) for name in TABLES},
            details=partial(add_details, tables),
        )
        return commit_search(store, record)


def _check(options: Options, paths: Sequence[Path]) -> None:
    if not paths:
        raise PtmdbError("No de novo sequences were given. Name at least one file.")
    if options.termini not in (0, 1, 2):
        raise PtmdbError(f"--termini must be 2, 1 or 0, not {options.termini}.")
    if not 0 <= options.min_confidence <= 100:
        raise PtmdbError(f"--min-confidence is a percentage, not {options.min_confidence:g}.")
    if options.tolerance and options.tolerance.at(1000.0) > 1:
        raise PtmdbError(f"At {options.tolerance} residues cannot be told apart. Give 1Da or less.")
    check_names(options.experiment, options.sample)
    for _, mass in options.variable:
        if not LEAST_SHIFT < mass < GREATEST_SHIFT - 1:
            raise PtmdbError(
                f"A variable modification of {mass:g} Da is out of reach. Give one between "
                f"{LEAST_SHIFT} and {GREATEST_SHIFT - 1} Da."
            )


def _weights(given: Mapping[str, float]) -> Weights:
    names = [field.name for field in fields(Weights)]
    changed = {name.replace("-", "_"): float(value) for name, value in given.items()}
    for name, value in changed.items():
        if name not in names or not 0 <= value < math.inf:
            raise PtmdbError(
                f"{name}={value:g} is no weight. Give a number from 0 up to one of: "
                f"{', '.join(names)}."
            )
    return Weights(**changed)


def _best_psms(
    aligner: Aligner,
    targets: Sequence[Target],
    scorers: Sequence[Fragments | None],
    min_confidence: float,
    say: Say,
) -> list[tuple[Target, AlignedPsm]]:
    precursors = [neutral_mass(target.precursor_mz, target.charge) for target in targets]
    queries: list[list[Query | None]] = []
    for target, precursor in zip(targets, precursors, strict=True):
        ready = (
            prepare(r, aligner.settings.fixed, precursor, min_confidence) for r in target.reads
        )
        queries.append([q if q and len(q.letters) <= MAX_LENGTH else None for q in ready])
    if unusable := sum(not any(reads) for reads in queries):
        say(
            f"Warning: {unusable:,} spectra are not aligned: their sequences have over "
            f"{MAX_LENGTH} residues, or residues of unknown mass. Write a gap as [244.12]."
        )
    found, ranked = [], aligner.align(queries, say)
    for target, precursor, reads, own in zip(targets, precursors, queries, ranked, strict=True):
        scorer = scorers[target.run]
        if scorer and scorer.run.queries.precursors["peaks"][target.spectrum] < FEWEST_PEAKS:
            scorer = None
        evidence = Evidence(precursor, target.charge, scorer, target.spectrum)
        if psm := best_psm(aligner, own, reads, evidence):
            found.append((target, psm))
    set_error_rates([psm for _, psm in found])
    return found


def _run_records(
    runs: Sequence[Run],
    targets: Sequence[Target],
    scorers: Sequence[Fragments | None],
    tolerance: float,
    options: Options,
) -> list[RunRecord]:
    counts, records = Counter(target.run for target in targets), []
    for number, (run, scorer) in enumerate(zip(runs, scorers, strict=True)):
        fragment = scorer.run.fragment if scorer else Tolerance(tolerance, "Da")
        is_given = options.fragment if scorer else options.tolerance
        searched = search_run(
            fragment_tolerance=fragment.width,
            fragment_unit=fragment.unit,
            tolerance_source="given" if is_given else "default",
            spectra_searched=counts[number],
        )
        records.append(RunRecord(run, options.sample, searched))
    return records


def _digest(proteins: Proteins, space: SearchSpace, enzyme: str) -> DigestRecord | None:
    """The digest that a search with the usual settings stores, so that the two share it."""
    cut = space.enzyme.rule, space.missed_cleavages, space.min_length, space.max_length
    peptides = partial(digest_peptides, proteins, space)
    return DigestRecord(enzyme, *cut, peptides) if space.termini else None


def _table(rows: Sequence[Row]) -> Any:
    return columns.table({name: [row[name] for row in rows] for name in rows[0]} if rows else {})
