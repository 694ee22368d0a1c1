"""What the store-wide error rates rank by: a match's score, in one integer with its kind.

A q-value or a PEP was fitted to its search's decoys, so a decoy lowers its own rank, and counting
decoys by either misses more errors with every search. The score is cross-validated: it has not
seen its match's label.

From its highest bits down, a rank key holds:

    origin  ptmdb's own searches, then alignments, then imports
    scale   scores that compare: one engine's one score; alignments with fragments, or without
    step    the score, in fine steps near zero and coarse ones far from it
    class   the match's `psm_class`

So `max(rank_key)` is a finding's best match of its first origin, and an import or an alignment
never enters the count of a finding that ptmdb's own search supports.
"""

from collections.abc import Mapping

import numpy as np

from ptmdb.search.fdr.features import CLASSES
from ptmdb.search.fdr.q_values import standardised, tail_q_values
from ptmdb.search.kernels.records import Array

CLASS_BITS, SCALE_SHIFT = 4, 16
_ORIGIN_SHIFT = 48
_IMPORT, _ALIGNMENT, _SEARCH = range(3)
_STEPS = 100  # to a unit of asinh(score): 0.03 at a score of 3
_ZERO_STEP = 1 << (SCALE_SHIFT - CLASS_BITS - 1)
# Other classes have no decoys behind them: an import's own error rates, and misfit alignments.
_CLASSES = [*CLASSES, "modified", "open"]

# For a row of `matches` joined with `searches`. NULL if it cannot enter a count of decoys.
RANK_KEY = f"""(
    case method
        when 'import' then {_IMPORT << _ORIGIN_SHIFT} + ((md5_number_lower(concat(
            settings ->> 'engine', ' ', settings ->> 'score')) >> 32)::bigint << {SCALE_SHIFT})
        when 'align' then {_ALIGNMENT << _ORIGIN_SHIFT}
            + ((matched_peaks is not null)::bigint << {SCALE_SHIFT})
        else {_SEARCH << _ORIGIN_SHIFT}
    end
    + if(isfinite(score), ({_ZERO_STEP} + floor({_STEPS} * asinh(least(greatest(score, -1e8), 1e8)))
        )::bigint << {CLASS_BITS}, null)
    + list_position({_CLASSES}, psm_class)
)"""


def q_values(keys: Array, decoys: Array, targets: Array, lowest: Mapping[int, float]) -> Array:
    """The q-value at each rank key, from the decoys and targets whose best key it is.

    `lowest` is the lowest q-value of a match on each scale. No finding is surer than that.
    """
    q = np.ones(len(keys))
    for scale in np.unique(keys >> SCALE_SHIFT).tolist():
        own = keys >> SCALE_SHIFT == scale
        step, classes = np.divmod(keys[own] % (1 << SCALE_SHIFT), 1 << CLASS_BITS)
        score, counts = np.sinh((step - _ZERO_STEP) / _STEPS), (decoys[own], targets[own])
        if scale >> (_ORIGIN_SHIFT - SCALE_SHIFT) == _IMPORT:
            score = standardised(score, *counts)
        q[own] = np.maximum(tail_q_values(score, *counts, classes), lowest.get(scale, 1.0))
    return q
