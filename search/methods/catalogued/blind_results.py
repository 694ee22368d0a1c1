"""Holding a catalogue search's PSMs against those of the blind search that went before it.

Some set of catalogued modifications fits almost any mass, so a method that knows nothing else turns
a wrong precursor or an unknown shift into a confident peptidoform. The blind search has tried the
other explanations.
"""

import numpy as np

from ptmdb.search.engine.batch import Batch
from ptmdb.search.fdr.features import CLASSES, shift_priors_of
from ptmdb.search.kernels.records import Array
from ptmdb.search.methods.catalogued.peptidoforms import ISOTOPES
from ptmdb.search.scoring.peptidoform import UNPLACED
from ptmdb.search.scoring.priors import OXONIUM

# All set by judgement.
_SAME_SDS, _SAME_DA = 3, 0.002  # within which a shift equals one of the blind search
_TEMPER = 0.75  # scales down scores when interpretations of one peptide compete
_REFUTED_BY = 3.0  # nats that another explanation of the same stretch must lead by


class BlindResults:
    """A copy of the batch's PSMs, to be made as the blind search ends."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.best, self.evidence = batch.best.copy(), batch.evidence.copy()
        self.classes, self.is_near_miss = batch.classes.copy(), batch.is_near_miss.copy()
        self.ceiling, batch.ceiling = batch.ceiling, np.full(batch.size, np.inf)
        self.is_shift, self.priors = shift_priors_of(self.best, batch.priors)

    def add_runners_up(self) -> None:
        """Few wrong peptides fit the catalogue, so a wrong match would lack a runner-up."""
        batch = self.batch
        is_same = batch.are_same_stretch(batch.best, self.best)
        runner_up = np.where(is_same, self.evidence["runner_up_score"], self.best["score"])
        runner_up[self.best["length"] == 0] = -np.inf
        batch.evidence["runner_up_score"] = np.maximum(batch.evidence["runner_up_score"], runner_up)

    def discount_sites(self) -> None:
        """Multiply each site probability by the probability that the shift's name is right.

        Where the blind search explained the same peptide better with other shifts, the catalogue
        probably lacks the true one.
        """
        batch, blind = self.batch, self.best
        best, evidence = batch.best, batch.evidence
        is_shift, _ = shift_priors_of(best, batch.priors)
        apart = np.abs(best["mass"][:, :, None] - blind["mass"][:, None])
        is_near = apart <= _SAME_SDS * blind["sd"][:, None] + _SAME_DA
        is_shared = (is_near & self.is_shift[:, None]).any(2)
        delta_score = sum(blind[part] - best[part] for part in ("fragment_score", "shift_prior"))
        probability = 1 / (1 + np.exp(np.minimum(_TEMPER * delta_score, 50)))
        is_contested = ~is_shared & batch.are_same_stretch(best, blind)[:, None]
        share = np.where(is_shift, evidence["name_share"], 0.0)
        share *= np.where(is_contested, probability[:, None], 1.0)
        evidence["sites"]["probability"] *= share[:, :, None]
        evidence["name_share"] = 1.0
        best["sd"] = np.maximum(best["sd"], best["delta_sd"][:, None])

    def challenge(self, most: int) -> None:
        """Replace or withdraw the method's near misses. Nothing can be interpreted afterwards.

        A better blind PSM takes their place if it has at most `most` catalogued shifts and a
        precursor or a shift that the method does not try.
        """
        batch, blind = self.batch, self.best
        best = batch.best
        lead = np.where(best["length"] > 0, blind["score"] - best["score"], np.inf)
        lead[blind["length"] == 0] = -np.inf
        is_same_stretch = batch.are_same_stretch(best, blind)
        is_other_mass = np.abs(batch.evidence["peptide_mass"] - self.evidence["peptide_mass"]) > 0.5
        for name in ("charge", "isotope", "coisolated_charge"):
            is_other_mass |= best[name] != blind[name]
        is_refuted = is_same_stretch & is_other_mass & (lead > _REFUTED_BY)
        is_refuted |= self.evidence["may_be_unknown_residue"]
        is_refuted &= (best["shifts"] > 0) | (best["coisolated_charge"] > 0)
        batch.withdraw(is_refuted)
        is_unusual = batch.classes >= CLASSES.index("rare")
        batch.is_near_miss = self.is_near_miss & is_same_stretch & is_unusual
        batch.ceiling = np.where(is_same_stretch & is_unusual, self.ceiling, np.inf)
        is_allowed = self._is_catalogued() & (blind["shifts"] <= most)
        self._adopt(np.flatnonzero((lead > 0) & is_allowed & (is_refuted | self._is_untried())))
        batch.rescore()

    def _is_catalogued(self) -> Array:
        """Whether each shift of a blind PSM is an entry, or a missing fixed modification."""
        is_entry = self.priors["entry"] >= 0
        is_named = self.priors["is_exact"] & (is_entry | (self.priors["context"] & OXONIUM == 0))
        return np.asarray((is_named | ~self.is_shift).all(1))

    def _is_untried(self) -> Array:
        """Whether a blind PSM has a precursor or a shift that no catalogue method tries."""
        batch, blind, space = self.batch, self.best, self.batch.space
        lines = np.array([run.model.accuracy.precursor.tolerance for run in batch.runs])[batch.run]
        tolerance = lines[:, 0] + lines[:, 1] * self.evidence["peptide_mass"]
        is_odd = np.abs(self.evidence["precursor_error"]) > tolerance
        is_odd |= (blind["coisolated_charge"] > 0) | ~np.isin(blind["isotope"], range(ISOTOPES))
        is_odd |= (blind["delta"] < space.min_shift) | (blind["delta"] > space.max_shift)
        is_other = (blind["site"] == UNPLACED) | (self.priors["entry"] < 0)
        is_other |= (self.priors["context"] & OXONIUM != 0) | (blind["mass"] < space.min_shift)
        return np.asarray(is_odd | (is_other & self.is_shift).any(1))

    def _adopt(self, indices: Array) -> None:
        """Put these blind PSMs back, with their shift priors in unused places of the table."""
        batch, table = self.batch, self.batch.priors.shifts
        adopted, is_shift = self.best[indices], self.is_shift[indices]
        _, first, place = np.unique(
            adopted["prior_index"][is_shift], return_index=True, return_inverse=True
        )
        start = len(table) - 1 - len(first)  # the last stays blank
        table[start:-1] = self.priors[indices][is_shift][first]
        adopted["prior_index"][is_shift] = start + place
        batch.peptidoforms["length"][indices, 1:] = 0
        batch.best[indices], batch.evidence[indices] = adopted, self.evidence[indices]
        batch.evidence["name_share"][indices] = 1.0
        batch.classes[indices] = self.classes[indices]
        batch.is_near_miss[indices] = self.is_near_miss[indices]
        batch.ceiling[indices] = self.ceiling[indices]
