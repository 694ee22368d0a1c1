"""Shows how a file is read, before any search."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from ptmdb.formats import text
from ptmdb.formats.fasta import Proteins, read_proteins
from ptmdb.formats.run import Run
from ptmdb.formats.source import Source
from ptmdb.formats.spectra import read_run
from ptmdb.search.spectra.batch import MAX_CHARGE


@dataclass(frozen=True)
class Description:
    """A row per spectrum or protein, and notes on the file as a whole."""

    table: pa.Table
    notes: list[str]


def inspect(path: str | Path) -> pa.Table:
    """A row per MS2 spectrum or per target protein, as a search would see them."""
    return describe(path).table


def describe(path: str | Path) -> Description:
    """The rows of `inspect`, with the format, the counts, what was left out and the warnings."""
    path = Path(path)
    if path.is_file() and text.head(Source.of(path)).lstrip().startswith(b">"):
        return _describe_proteins(read_proteins([path]))
    return _describe_run(read_run(path))


def _describe_run(run: Run) -> Description:
    spectra = run.spectra
    bounds = spectra.offsets.tolist()
    base_peaks = [
        float(spectra.mz[start + spectra.intensity[start:stop].argmax()]) if stop > start else None
        for start, stop in zip(bounds, bounds[1:], strict=False)
    ]
    spelled = {
        bits: ";".join(str(z) for z in range(1, MAX_CHARGE + 1) if bits >> z & 1) or None
        for bits in set(spectra.charges.tolist())
    }
    times = [None if np.isnan(time) else time for time in spectra.retention_time.tolist()]
    table = pa.table(
        {
            "title": pa.array(run.titles, pa.string()),
            "precursor_mz": pa.array(spectra.precursor_mz),
            "charge": pa.array([spelled[bits] for bits in spectra.charges.tolist()], pa.string()),
            "retention_time": pa.array(times, pa.float64()),
            "peaks": pa.array(np.diff(spectra.offsets)),
            "base_peak_mz": pa.array(base_peaks, pa.float64()),
        }
    )
    notes = [f"{run.path}: {run.format}, {spectra.size:,} MS2 spectra, {len(spectra.mz):,} peaks."]
    notes += [f"Left out, {reason}: {count:,}." for reason, count in run.left_out.items()]
    return Description(table, notes + run.warnings)


def _describe_proteins(proteins: Proteins) -> Description:
    table = pa.table({"accession": proteins.accessions, "sequence": proteins.sequences})
    residues = sum(map(len, proteins.sequences))
    notes = [f"{proteins.name}: FASTA, {table.num_rows:,} proteins, {residues:,} residues."]
    if proteins.decoys_dropped:
        notes.append(f"Left out, decoys: {proteins.decoys_dropped:,}.")
    return Description(table, notes + proteins.warnings)
