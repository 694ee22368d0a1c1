"""Shows how a file is read, before any search."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ptmdb.formats.detection import is_fasta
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
    if path.is_file() and is_fasta(Source.of(path)):
        return _describe_proteins(read_proteins([path]))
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
    table = pa.table(
        {
            "title": _strings(run.titles),
            "precursor_mz": _numbers(spectra.precursor_mz),
            "charge": _strings([spelled[bits] for bits in spectra.charges.tolist()]),
            "retention_time": _numbers(spectra.retention_time),
            "peaks": _numbers(np.diff(spectra.offsets)),
            "base_peak_mz": _numbers(np.array(base_peaks, np.float64)),
        }
    )
    notes = [f"{run.path}: {run.format}, {spectra.size:,} MS2 spectra, {len(spectra.mz):,} peaks."]
    notes += [f"Left out, {reason}: {count:,}." for reason, count in run.left_out.items()]
    return Description(table, notes + run.warnings)


def _describe_proteins(proteins: Proteins) -> Description:
    table = pa.table(
        {"accession": _strings(proteins.accessions), "sequence": _strings(proteins.sequences)}
    )
    residues = sum(map(len, proteins.sequences))
    notes = [f"{proteins.name}: FASTA, {table.num_rows:,} proteins, {residues:,} residues."]
    if proteins.decoys_dropped:
        notes.append(f"Left out, decoys: {proteins.decoys_dropped:,}.")
    return Description(table, notes + proteins.warnings)


# The columns are built from buffers because pa.array imports pandas where that is installed.


def _numbers(values: NDArray[np.float64] | NDArray[np.int64]) -> pa.Array:
    """A column in which NaN is null."""
    buffers = [_validity(~np.isnan(values)), pa.py_buffer(values)]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def _strings(values: list[str]) -> pa.Array:
    """A column in which the empty string is null."""
    encoded = [value.encode() for value in values]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    buffers = [_validity(np.diff(offsets) > 0), *map(pa.py_buffer, (offsets, b"".join(encoded)))]
    return pa.Array.from_buffers(pa.large_string(), len(values), buffers)


def _validity(is_valid: NDArray[np.bool_]) -> pa.Buffer:
    return pa.py_buffer(np.packbits(is_valid, bitorder="little"))
