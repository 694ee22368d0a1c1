"""Counting near misses, by letting each unusual PSM compete with a wrong precursor.

A near miss has a real stretch of peptide, and a shift that only makes up the difference from a
precursor that is not its own. Move that precursor, and another shift fits as well. So a near miss
loses to a moved precursor as often as it wins, while a real shift, which fragments carry
or whose mass is known, does not. As in target-decoy competition (Elias and Gygi 2007), the losers
then estimate the false winners. Winners and losers alike rank no higher than their margin allows,
which keeps both below the shifts that fragments carry.
"""

from collections.abc import Callable

import numpy as np

from ptmdb.search.engine.batch import Batch, Chunk
from ptmdb.search.fdr.features import CLASSES, classify
from ptmdb.search.kernels.records import Array

# Da, up and down by turns. Whole steps of a peptide's average nominal mass, so that catalogued
# shifts fit by chance as often as before; too far for an isotope error, and no common shift.
_MOVES = np.array([11, -7]) * 1.0005
_UNUSUAL = CLASSES.index("rare")  # and the classes after it
_LEAST_SCORE = -3.0  # log odds; no useful threshold reaches worse PSMs
_TIE = 1e-6  # nats
_AT_A_TIE = 1.0  # log odds: the most that a PSM scores if a wrong precursor fits just as well
_AS_GOOD = 3.0  # nats; a near miss is counted at its PSM's score, so it must come this close to it


def mark_near_misses(batch: Batch, interpret: Callable[[Chunk], Array]) -> None:
    """Set `batch.is_near_miss`, and withdraw the rare shifts that no fragment carries.

    `interpret` gives the (spectra, MAX_PEPTIDOFORMS) Peptidoform records of a chunk, best first.
    """

    def task(chunk: Chunk) -> None:
        own = interpret(chunk)
        to_beat = np.where(own["length"][:, 0] > 0, own["score"][:, 0] - _TIE, -np.inf)
        before, precursors = batch.best[chunk.indices], chunk.queries.precursors[chunk.numbers]
        for name in ("mz", "isolation_low", "isolation_high"):
            precursors[name] += (
                (precursors[name] > 0) * _MOVES[chunk.numbers % 2] / before["charge"]
            )
        queries = chunk.queries._replace(precursors=precursors)
        moved = interpret(chunk._replace(queries=queries, numbers=np.arange(len(own))))[:, 0]
        competes = (moved["length"] > 0) & (classify(moved, batch.priors) >= _UNUSUAL)
        margin = np.maximum(to_beat, before["score"] - _AS_GOOD) - moved["score"]
        batch.is_near_miss[chunk.indices] = is_lost = competes & (margin < 0)
        batch.ceiling[chunk.indices] = np.where(competes, _AT_A_TIE + np.abs(margin), np.inf)
        rest = chunk._replace(numbers=chunk.numbers[~is_lost], indices=chunk.indices[~is_lost])
        batch.submit(rest, own[~is_lost])

    batch.priors.is_final = True
    is_unusual = (batch.classes >= _UNUSUAL) & (batch.score > _LEAST_SCORE)
    batch.map_chunks(np.flatnonzero(is_unusual), task)
    batch.rescore()
