"""What confident matches make of each of their peaks, as a table to learn from."""

import numpy as np

from ptmdb.search.jit import Array, kernel, layout
from ptmdb.search.limits import MAX_PEAKS
from ptmdb.search.scoring.ions import CONTEXTS, TRUST
from ptmdb.search.scoring.ladder import SITES, score_fragments
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.posterior import load
from ptmdb.search.scoring.verdict import Desk
from ptmdb.search.scoring.view import Queries, open_view

ANNOTATION = layout(
    ("peaks", "i2"),
    ("length", "i2"),
    ("charge", "i2"),
    ("activation", "i2"),
    ("mz", "f4", MAX_PEAKS),
    ("error", "f4", MAX_PEAKS),  # after calibration
    ("share", "f4", MAX_PEAKS),  # the probability that the peak is this ion
    ("ion", "u1", MAX_PEAKS),
    ("cleavage", "u1", MAX_PEAKS),
    ("label", "u1", MAX_PEAKS),
    ("level", "u1", (SITES, 2, CONTEXTS)),
)


@kernel
def annotate(
    model: Model, queries: Queries, spectra: Array, forms: Array, out: Array, desk: Desk
) -> None:
    view, ladder = desk.spectrum, desk.ladder
    for i in range(len(spectra)):
        form, note, precursor = forms[i], out[i], queries.precursors[spectra[i]]
        open_view(view, queries, spectra[i], form.charge, model.run)
        load(ladder, view, model, form.start, form.length)
        score_fragments(view, ladder, model.priors, form)
        note.peaks, note.length = view.peaks, form.length
        note.charge, note.activation = form.charge, precursor.activation
        for rank in range(view.peaks):
            ion = ladder.ion[rank] if ladder.gain[rank] else 0
            note.mz[rank], note.error[rank] = view.mz[rank], ladder.error[rank]
            note.share[rank] = 1 - np.exp(-ladder.gain[rank] / TRUST[ion])
            note.ion[rank], note.cleavage[rank] = ion, ladder.cleavage[rank]
            note.label[rank] = queries.peaks[precursor.first_peak + rank].charge
        for site in range(1, form.length):
            for side in range(2):
                for context in range(CONTEXTS):
                    note.level[site, side, context] = ladder.level[site, side, context]
