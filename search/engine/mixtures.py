"""Mixed spectra, in which a co-isolated peptide outscores the precursor's own."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ptmdb.search.engine import training
from ptmdb.search.engine.batch import Batch, Chunk
from ptmdb.search.engine.runs import FEWEST_PEAKS, remove_peaks
from ptmdb.search.kernels.records import Array, put, take
from ptmdb.search.limits import MAX_PEAKS

_EXPLAINED = 0.5  # the probability from which a peak is taken as the matched peptide's


def unexplained_peaks(batch: Batch, indices: Array) -> Array:
    """(spectra, MAX_PEAKS) by rank, the peaks that these spectra's PSMs do not account for."""
    is_left = np.zeros((len(indices), MAX_PEAKS), bool)

    def task(chunk: Chunk) -> None:
        annotations = batch.annotate(chunk, take(batch.best, chunk.indices))
        is_peak = np.arange(MAX_PEAKS) < annotations["peaks"][:, None]
        rows = np.searchsorted(indices, chunk.indices)
        is_left[rows] = is_peak & (annotations["share"] <= _EXPLAINED)

    batch.map_chunks(indices, task)
    return is_left


@contextmanager
def without_coisolated_peptides(batch: Batch) -> Iterator[Array]:
    """Take the peaks of confident co-isolated peptides out, and yield those spectra to be searched.

    Afterwards a spectrum keeps its new PSM if that is confident, and is another peptide that fits
    the precursor. Decoys are kept by the same rule. The others get their peaks and PSM back.
    """
    indices = training.confident(batch)
    indices = indices[batch.best["coisolated_charge"][indices] > 0]
    before = [
        (column, take(column, indices))
        for column in (batch.peptidoforms, batch.evidence, batch.classes)
    ]
    first, peaks = take(batch.best, indices), {}
    for index, is_left in zip(indices, unexplained_peaks(batch, indices), strict=True):
        if is_left.sum() >= FEWEST_PEAKS:
            queries, number = batch.runs[batch.run[index]].queries, batch.spectrum[index]
            start, count = (queries.precursors[name][number] for name in ("first_peak", "peaks"))
            peaks[index] = queries.peaks[start : start + count].copy()
            remove_peaks(queries, number, ~is_left)
    yield np.array(sorted(peaks), np.int64)
    second = take(batch.best, indices)
    is_kept = np.isin(indices, training.confident(batch)) & (second["coisolated_charge"] == 0)
    is_kept &= ~batch.are_same_stretch(first, second)
    for column, values in before:
        put(column, indices[~is_kept], take(values, ~is_kept))
    for index in peaks.keys() & indices[~is_kept]:
        queries, number = batch.runs[batch.run[index]].queries, batch.spectrum[index]
        start, count = queries.precursors["first_peak"][number], len(peaks[index])
        queries.peaks[start : start + count], queries.precursors["peaks"][number] = (
            peaks[index],
            count,
        )
    batch.rescore()
