"""Mixed spectra, in which a co-isolated peptide outscores the precursor's own."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ptmdb.search.engine import training
from ptmdb.search.engine.batch import Batch, Chunk
from ptmdb.search.engine.runs import FEWEST_PEAKS, remove_peaks
from ptmdb.search.kernels.records import Array, records
from ptmdb.search.scoring.buffers import scoring_buffers
from ptmdb.search.training.annotation import PeakAnnotation, annotate

_EXPLAINED = 0.5  # the probability from which a peak is taken as the co-isolated peptide's


@contextmanager
def without_coisolated_peptides(batch: Batch) -> Iterator[Array]:
    """Take the peaks of confident co-isolated peptides out, and yield those spectra to be searched.

    Afterwards a spectrum keeps its new PSM if that is confident, and is another peptide that fits
    the precursor. Decoys are kept by the same rule. The others get their peaks and PSM back.
    """
    indices = training.confident(batch)
    indices = indices[batch.best["coisolated_charge"][indices] > 0]
    before = [
        (column, column[indices]) for column in (batch.peptidoforms, batch.evidence, batch.classes)
    ]
    first, peaks = batch.best[indices], {}

    def task(chunk: Chunk) -> None:
        annotations = records(len(chunk.indices), PeakAnnotation)
        annotate(
            model=chunk.model,
            queries=chunk.queries,
            numbers=chunk.numbers,
            peptidoforms=batch.best[chunk.indices],
            out=annotations,
            buffers=batch.scratch(scoring_buffers),
        )
        for index, number, one in zip(chunk.indices, chunk.numbers, annotations, strict=True):
            is_explained = one["share"] > _EXPLAINED
            if one["peaks"] - is_explained.sum() >= FEWEST_PEAKS:
                start = chunk.queries.precursors["first_peak"][number]
                peaks[index] = chunk.queries.peaks[start : start + one["peaks"]].copy()
                remove_peaks(chunk.queries, number, is_explained)

    batch.map_chunks(indices, task)
    yield np.array(sorted(peaks), np.int64)
    second = batch.best[indices]
    is_kept = np.isin(indices, training.confident(batch)) & (second["coisolated_charge"] == 0)
    is_kept &= ~batch.are_same_stretch(first, second)
    for column, values in before:
        column[indices[~is_kept]] = values[~is_kept]
    for index in peaks.keys() & indices[~is_kept]:
        queries, number = batch.runs[batch.run[index]].queries, batch.spectrum[index]
        start, count = queries.precursors["first_peak"][number], len(peaks[index])
        queries.peaks[start : start + count], queries.precursors["peaks"][number] = (
            peaks[index],
            count,
        )
    batch.rescore()
