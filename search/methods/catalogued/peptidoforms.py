"""Loading a spectrum's candidates, and keeping the best peptidoforms that a method makes."""

from ptmdb.search.index.proteome import missed_cleavages, same_sequence
from ptmdb.search.kernels.jit import inner, kernel, leaf
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.methods.catalogued.prefix_tree import SAME_MASS, same_masses
from ptmdb.search.methods.catalogued.tree_state import Leaf
from ptmdb.search.methods.catalogued.variable_modifications import UNCUT
from ptmdb.search.scoring.buffers import ScoringBuffers
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.peptidoform import Peptidoform, add_shift
from ptmdb.search.scoring.posterior import (
    begin_unshifted,
    load_candidate,
    name_shifts,
    score_peptidoform,
)
from ptmdb.search.scoring.spectrum import Queries, Spectrum, load_spectrum
from ptmdb.search.space import Rules

MAX_INTERPRETATIONS = 3  # of one peptide, at one isotope error
SCORE_WINDOW = 6.0  # nats that an interpretation may trail its peptide's best by; a judgement
ISOTOPES = 3  # the precursor may be the first, second or third peak

# All set by judgement.
_SCALES_FOR_ONE, _SCALES_FOR_SEVERAL = 15.0, 5.0  # precursor error scales, by modifications
_NO_SHIFT = 0.4  # Da; a smaller difference from the precursor is no modification
_NAMING_SCALES = 3  # a shift's SD is widened until the precursor error is at most this many
_EXACT_SD = SAME_MASS / 5  # Da, of a catalogued mass


class Candidate(Record):
    """A peptide to try for a spectrum. A spectrum's candidates are sorted by charge."""

    start: int = field("i4")  # its position in the protein text
    length: int = field("i1")  # residues; 0 for no candidate, and those come last
    charge: int = field("i1")
    most: int = field("i1")  # the most modifications that are worth trying


@inner
def load_next_candidate(
    model: Model,
    queries: Queries,
    number: int,
    candidates: Array,
    at: int,
    buffers: ScoringBuffers,
) -> bool:
    """Load candidates[at] and spectrum `number` into the buffers. False if empty or a repeat.

    `candidates` is one spectrum's Candidate records, which must be taken in order.
    """
    candidate, text = candidates[at], model.proteins.text
    start, length = candidate.start + 0, candidate.length + 0
    if not length:
        return False
    if at == 0 or candidates[at - 1].charge != candidate.charge:
        load_spectrum(buffers.spectrum, queries, number, candidate.charge + 0, model.run)
    for other in candidates[:at]:
        is_alike = other.length == length and other.charge == candidate.charge
        if is_alike and same_sequence(text, other.start + 0, text, start, length):
            return False
    load_candidate(buffers.ladder, buffers.spectrum, model, start, length)
    return True


@inner
def offer_unmodified(model: Model, peptidoforms: Array, buffers: ScoringBuffers) -> bool:
    """Offer the loaded peptide with no shift. True if its mass leaves nothing to explain."""
    spectrum, peptidoform = buffers.spectrum, buffers.spare[0]
    if not begin_unshifted(peptidoform, spectrum, buffers.ladder, model.priors):
        return False
    is_whole = (
        not peptidoform.isotope
        and not peptidoform.coisolated_charge
        and abs(peptidoform.delta) < _NO_SHIFT
    )
    offer_peptidoform(model, peptidoforms, buffers)
    return is_whole


@leaf
def precursor_tolerance(spectrum: Spectrum, mods: int) -> float:
    """The precursor tolerance in Da, for a peptide with so many modifications.

    Errors have heavy tails, so it is wide for one. That far out, some set of several always fits.
    """
    scales = _SCALES_FOR_ONE if mods < 2 else _SCALES_FOR_SEVERAL
    return float(min(spectrum.mass_tolerance, scales * spectrum.mass_scale))


@leaf
def is_in_range(rules: Rules, spectrum: Spectrum, delta: float) -> bool:
    """Whether a total shift of `delta` Da lies within the search's limits."""
    tolerance = precursor_tolerance(spectrum, 1)
    return bool(rules.min_shift - tolerance <= delta <= rules.max_shift + tolerance)


@inner
def add_leaf(peptidoform: Peptidoform, found: Leaf) -> None:
    """Add a leaf's modifications to the peptidoform."""
    for k in range(found.mods):
        add_shift(peptidoform, found.site[k] + 0, found.mass[k], _EXACT_SD)


@inner
def _missed(model: Model, peptidoform: Peptidoform) -> int:
    """Missed cleavages, of which a modified lysine or arginine is none."""
    missed = missed_cleavages(model.proteins.text, peptidoform.start, peptidoform.length)
    for k in range(peptidoform.shifts):
        missed -= model.priors.shifts[peptidoform.prior_index[k]].context & UNCUT != 0
    return max(missed, 0)


@inner
def _is_allowed(model: Model, peptidoform: Peptidoform) -> bool:
    """Whether every shift is catalogued, and the missed cleavages are within the limit."""
    for k in range(peptidoform.shifts):
        if peptidoform.prior_index[k] < 0:
            return False
    rules = model.run.rules
    return bool(_missed(model, peptidoform) <= rules.missed_cleavages or not rules.termini)


@kernel
def filter_peptidoforms(model: Model, peptidoforms: Array, missed: Array) -> None:
    """Drop the peptidoforms that break the rules now that localisation has moved their shifts.

    peptidoforms: (spectra, n) Peptidoform records, the best first; changed in place.
    missed: int64 (spectra,), set to the best one's missed cleavages, or -1 if any was dropped.
    """
    for i in range(len(peptidoforms)):
        own, kept, count = peptidoforms[i], 0, 0
        while count < len(own) and own[count].length:
            if _is_allowed(model, own[count]):
                own[kept] = own[count]
                kept += 1
            count += 1
        for at in range(kept, count):
            own[at].length = own[at].shifts = 0
        missed[i] = -1 if kept < count else _missed(model, own[0])


@inner
def offer_peptidoform(model: Model, peptidoforms: Array, buffers: ScoringBuffers) -> None:
    """Score buffers.spare[0], a peptidoform of the loaded peptide, and keep it if it is good.

    `peptidoforms` is one spectrum's Peptidoform records, the best first. Of those that differ only
    in their sites one is kept, as localisation weighs the others.
    """
    peptidoform, priors = buffers.spare[0], model.priors
    if peptidoform.shifts:
        error = peptidoform.delta
        for k in range(peptidoform.shifts):
            error -= peptidoform.mass[k]
        # Naming looks only a few SDs far.
        peptidoform.delta_sd = max(peptidoform.delta_sd, abs(error) / _NAMING_SCALES)
        name_shifts(buffers.ladder, priors, peptidoform)
    if not _is_allowed(model, peptidoform):
        return
    score_peptidoform(buffers.spectrum, buffers.ladder, priors, peptidoform)
    slot = len(peptidoforms) - 1
    for at in range(len(peptidoforms)):
        other = peptidoforms[at]
        is_own = other.start == peptidoform.start and other.length == peptidoform.length
        is_own = is_own and other.charge == peptidoform.charge
        if is_own and other.score > peptidoform.score + SCORE_WINDOW:
            return
        is_same = is_own and other.shifts == peptidoform.shifts
        if not other.length or (
            is_same and same_masses(other.mass, peptidoform.mass, peptidoform.shifts)
        ):
            slot = at
            break
    if peptidoforms[slot].length and peptidoforms[slot].score >= peptidoform.score:
        return
    while slot and peptidoforms[slot - 1].score < peptidoform.score:
        peptidoforms[slot] = peptidoforms[slot - 1]
        slot -= 1
    peptidoforms[slot] = buffers.spare[0]
