"""Many small searches of one sample, as scores whose truth is known.

Each search gets its q-values and PEPs from the product's own functions. True peptides recur; a
false match is to a random absent peptide, and as often a decoy as a target.
"""

from typing import NamedTuple

import numpy as np

from ptmdb.search.fdr.features import CLASSES
from ptmdb.search.fdr.peps import posterior_errors
from ptmdb.search.fdr.q_values import class_q_values
from tests.ptmdb.conftest import Hit, Shift, peptides

_SHIFTS = {
    "unshifted": (),
    "common": (Shift(4, 15.9949),),
    "rare": (Shift(4, 207.0451),),
    "multiple": (Shift(4, 15.9949), Shift(7, 79.9663)),
}
_PEPTIDES_OF_A_PROTEIN = 5
_BLUR = 1.0  # nats, so that scores drawn from a short list do not tie
_LEAST_SCORE = -4  # worse matches make no findings, and would only take time to store
_LISTS = {"peptidoforms": "proteins", "sites": "accession", "protein_groups": "accessions"}


class Scores(NamedTuple):
    """Matches to draw from."""

    score: np.ndarray
    classes: np.ndarray  # indices into CLASSES


def usual_scores(rng):
    """Right and wrong matches. The rarer a class, the more of it is wrong."""
    right = Scores(rng.normal(5, 3, 10**5), rng.choice(4, 10**5, p=[0.6, 0.3, 0.05, 0.05]))
    return right, Scores(rng.gumbel(-3, 1.1, 10**5), rng.choice(4, 10**5, p=[0.2, 0.2, 0.4, 0.2]))


class Sample:
    def __init__(self, rng, right, wrong, present, absent):
        self.rng, self.right, self.wrong = rng, right, wrong
        self.present, self.absent = peptides(1, present), peptides(2, absent)
        self.proteins = {
            f"{kind}{at}": "".join(own[at : at + _PEPTIDES_OF_A_PROTEIN])
            for kind, own in (("TRUE", self.present), ("FALSE", self.absent))
            for at in range(0, len(own), _PEPTIDES_OF_A_PROTEIN)
        }
        self.class_of = rng.choice(right.classes, present)
        self.scores_of = [right.score[right.classes == number] for number in range(len(CLASSES))]

    def search(self, right, wrong):
        """The hits of one search with so many right and wrong matches."""
        rng = self.rng
        seen = rng.choice(len(self.present), right)
        drawn = rng.choice(len(self.wrong.score), wrong)
        own = [rng.choice(self.scores_of[number]) for number in self.class_of[seen]]
        score = np.append(own, self.wrong.score[drawn]) + rng.normal(0, _BLUR, right + wrong)
        classes = np.append(self.class_of[seen], self.wrong.classes[drawn])
        is_decoy = np.append(np.zeros(right, bool), rng.random(wrong) < 0.5)
        sequences = [self.present[i] for i in seen]
        sequences += [self.absent[i] for i in rng.choice(len(self.absent), wrong)]
        q, pep = (rate(score, is_decoy, classes) for rate in (class_q_values, posterior_errors))
        return [
            Hit(
                sequences[i],
                _SHIFTS[CLASSES[classes[i]]],
                float(q[i]),
                float(pep[i]),
                bool(is_decoy[i]),
                psm_class=CLASSES[classes[i]],
                log_odds=float(score[i]),
            )
            for i in np.flatnonzero(score > _LEAST_SCORE)
        ]


def false_findings(store, q_value):
    """For each list, how many rows it has up to a store-wide q-value, and how many are false."""
    query = "select count(*), count(*) filter ({} like 'FALSE%') from {} where q_value <= {}"
    return {
        view: tuple(store.sql(query.format(protein, view, q_value)).to_pylist()[0].values())
        for view, protein in _LISTS.items()
    }
