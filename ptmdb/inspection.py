"""Shows how a file is read, before any search."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa

from ptmdb.formats.detection import RUN_SUFFIXES, has_suffix, is_fasta
from ptmdb.formats.proteins.fasta import Proteins, read_proteins
from ptmdb.formats.results import fixed, shifts
from ptmdb.formats.results.hits import Results
from ptmdb.formats.results.proteins import mark_decoys
from ptmdb.formats.results.reading import read_results, result_format
from ptmdb.formats.results.scores import ranking_score, score_of
from ptmdb.formats.spectra.reading import read_run
from ptmdb.formats.spectra.run import Run
from ptmdb.formats.text.source import Source
from ptmdb.search.spectra.batch import MAX_CHARGE
from ptmdb.store import columns


@dataclass(frozen=True)
class Description:
    """A row per spectrum, protein or hit, and notes on the file as a whole."""

    table: pa.Table
    notes: list[str]


def inspect(path: str | Path) -> pa.Table:
    """A row per MS2 spectrum, target protein, or hit of another engine, as ptmdb reads them."""
    return describe(path).table


def describe(path: str | Path) -> Description:
    """The rows of `inspect`, with the format, the counts, what was left out and the warnings."""
    path = Path(path)
    if path.is_file() and is_fasta(Source.of(path)):
        return _describe_proteins(read_proteins([path]))
    if path.is_file() and not has_suffix(path.name, RUN_SUFFIXES) and result_format(path):
        return _describe_results(read_results(path))
    return _describe_run(read_run(path))


def _describe_run(run: Run) -> Description:
    spectra = run.spectra
    bounds = spectra.offsets.tolist()
    base_peaks = [
        float(spectra.mz[start + spectra.intensity[start:stop].argmax()])
        if stop > start
        else np.nan
        for start, stop in pairwise(bounds)
    ]
    spelled = {
        bits: ";".join(str(z) for z in range(1, MAX_CHARGE + 1) if bits >> z & 1)
        for bits in set(spectra.charges.tolist())
    }
    table = columns.table(
        {
            "title": run.titles,
            "precursor_mz": spectra.precursor_mz,
            "charge": [spelled[bits] or None for bits in spectra.charges.tolist()],
            "retention_time": spectra.retention_time,
            "peaks": np.diff(spectra.offsets),
            "base_peak_mz": np.array(base_peaks, np.float64),
        }
    )
    notes = [f"{run.path}: {run.format}, {spectra.size:,} MS2 spectra, {len(spectra.mz):,} peaks."]
    notes += [f"Left out, {reason}: {count:,}." for reason, count in run.left_out.items()]
    return Description(table, notes + run.warnings)


def _describe_proteins(proteins: Proteins) -> Description:
    table = columns.table({"accession": proteins.accessions, "sequence": proteins.sequences})
    residues = sum(map(len, proteins.sequences))
    notes = [f"{proteins.name}: FASTA, {table.num_rows:,} proteins, {residues:,} residues."]
    if proteins.decoys_dropped:
        notes.append(f"Left out, decoys: {proteins.decoys_dropped:,}.")
    return Description(table, notes + proteins.warnings)


def _describe_results(results: Results) -> Description:
    shared = fixed.complete(results)
    mark_decoys(results, None)
    hits = results.hits
    kind = shifts.precursors([hit for hit in hits if hit.rank <= 1], results.engine)
    score = ranking_score(hits)
    table = columns.table(
        {
            "run": [hit.run for hit in hits],
            "title": [hit.title or None for hit in hits],
            "scan": [hit.scan for hit in hits],
            "precursor_mz": [hit.precursor_mz for hit in hits],
            "charge": [hit.charge for hit in hits],
            "retention_time": [hit.retention_time for hit in hits],
            "rank": [hit.rank for hit in hits],
            "peptidoform": [shifts.interpret(hit, shared, kind).peptidoform for hit in hits],
            "proteins": [";".join(hit.proteins) or None for hit in hits],
            "is_decoy": [bool(hit.is_decoy) for hit in hits],
            "score": [score_of(hit, score) for hit in hits],
        }
    )
    label = results.source.label
    notes = [f"{label}: {results.format}, {len(hits):,} hits, ranked by {score or 'no score'}."]
    notes += [f"Left out, {reason}: {count:,}." for reason, count in results.left_out.items()]
    return Description(table, notes + [f"{label}: {warning}." for warning in results.warnings])
