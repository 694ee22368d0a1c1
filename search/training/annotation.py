"""What confident matches make of each of their peaks, as a table to learn from."""

import numpy as np

from ptmdb.search.engine.ranking import ScoringBuffers
from ptmdb.search.kernels.jit import kernel
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.limits import MAX_PEAKS
from ptmdb.search.scoring.ions import CONTEXTS, TRUST
from ptmdb.search.scoring.ladder import SITES, score_fragments
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.posterior import load
from ptmdb.search.scoring.spectrum import Queries, load_spectrum


class PeakAnnotation(Record):
    peaks: int = field("i2")
    length: int = field("i2")
    charge: int = field("i2")
    activation: int = field("i2")
    mz: Array = field("f4", MAX_PEAKS)
    error: Array = field("f4", MAX_PEAKS)  # after calibration
    share: Array = field("f4", MAX_PEAKS)  # the probability that the peak is this ion
    ion: Array = field("u1", MAX_PEAKS)
    cleavage: Array = field("u1", MAX_PEAKS)
    label: Array = field("u1", MAX_PEAKS)
    level: Array = field("u1", (SITES, 2, CONTEXTS))


@kernel
def annotate(
    model: Model,
    queries: Queries,
    spectra: Array,
    peptidoforms: Array,
    out: Array,
    buffers: ScoringBuffers,
) -> None:
    view, ladder = buffers.spectrum, buffers.ladder
    for i in range(len(spectra)):
        peptidoform, note, precursor = peptidoforms[i], out[i], queries.precursors[spectra[i]]
        load_spectrum(view, queries, spectra[i], peptidoform.charge, model.run)
        load(ladder, view, model, peptidoform.start, peptidoform.length)
        score_fragments(view, ladder, model.priors, peptidoform)
        note.peaks, note.length = view.peaks, peptidoform.length
        note.charge, note.activation = peptidoform.charge, precursor.activation
        for rank in range(view.peaks):
            ion = ladder.ion[rank] if ladder.gain[rank] else 0
            note.mz[rank], note.error[rank] = view.mz[rank], ladder.error[rank]
            note.share[rank] = 1 - np.exp(-ladder.gain[rank] / TRUST[ion])
            note.ion[rank], note.cleavage[rank] = ion, ladder.cleavage[rank]
            note.label[rank] = queries.peaks[precursor.first_peak + rank].charge
        for site in range(1, peptidoform.length):
            for side in range(2):
                for context in range(CONTEXTS):
                    note.level[site, side, context] = ladder.level[site, side, context]
