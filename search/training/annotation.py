"""The ion assignments of confident PSMs' peaks, which calibration and the ion model train on."""

import numpy as np

from ptmdb.search.kernels.jit import kernel
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.limits import MAX_PEAKS
from ptmdb.search.scoring.buffers import ScoringBuffers
from ptmdb.search.scoring.fragments import score_fragments
from ptmdb.search.scoring.ions import CONTEXTS, ION_WEIGHT
from ptmdb.search.scoring.ladder import SITES, levels
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.posterior import load_candidate
from ptmdb.search.scoring.spectrum import Queries, load_spectrum


class PeakAnnotation(Record):
    """One PSM's peaks, by intensity rank, each with the ion that it was assigned."""

    peaks: int = field("i2")  # how many
    length: int = field("i2")  # residues
    charge: int = field("i2")  # of the precursor
    activation: int = field("i2")
    mz: Array = field("f4", MAX_PEAKS)  # calibrated
    error: Array = field("f4", MAX_PEAKS)  # m/z, after calibration
    share: Array = field("f4", MAX_PEAKS)  # the probability that the peak is this ion
    ion: Array = field("u1", MAX_PEAKS)  # its index in ION_TYPES
    cleavage: Array = field("u1", MAX_PEAKS)
    label: Array = field("u1", MAX_PEAKS)  # the charge that its isotopes show; 0 for none
    level: Array = field("u1", (SITES, 2, CONTEXTS))  # of each cleavage: see `levels`


@kernel
def annotate(
    model: Model,
    queries: Queries,
    numbers: Array,
    peptidoforms: Array,
    out: Array,
    buffers: ScoringBuffers,
) -> None:
    """Score each PSM again, and record what its peaks were assigned.

    numbers: (n,) indices into `queries`.
    peptidoforms: (n,) the best Peptidoform of each spectrum.
    out: (n,) PeakAnnotation records to fill.
    """
    spectrum, ladder = buffers.spectrum, buffers.ladder
    for i in range(len(numbers)):
        peptidoform, annotation, precursor = peptidoforms[i], out[i], queries.precursors[numbers[i]]
        load_spectrum(spectrum, queries, numbers[i], peptidoform.charge, model.run)
        load_candidate(ladder, spectrum, model, peptidoform.start, peptidoform.length)
        score_fragments(spectrum, ladder, model.priors, peptidoform)
        annotation.peaks, annotation.length = spectrum.peaks, peptidoform.length
        annotation.charge, annotation.activation = peptidoform.charge, precursor.activation
        for rank in range(spectrum.peaks):
            ion = ladder.ion[rank] if ladder.gain[rank] else 0
            annotation.mz[rank], annotation.error[rank] = spectrum.mz[rank], ladder.error[rank]
            annotation.share[rank] = 1 - np.exp(-ladder.gain[rank] / ION_WEIGHT[ion])
            annotation.ion[rank], annotation.cleavage[rank] = ion, ladder.cleavage[rank]
            annotation.label[rank] = queries.peaks[precursor.first_peak + rank].charge
        for site in range(1, peptidoform.length):
            for side in range(2):
                for context, level in enumerate(levels(ladder, site, side)):
                    annotation.level[site, side, context] = level
