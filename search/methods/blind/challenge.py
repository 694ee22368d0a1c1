"""Challenging a shifted or co-isolated match with the other explanations of its fragments.

Its matched stretch is probably real, but the truth may lie just outside the search: other ends,
another charge, a co-isolated peptide, or a shift beyond the range that candidates are sought in. So
each end in turn is moved along the protein, and every peptide that has an ordinary reason to be in
the spectrum competes. The limits on shifts bound the search for candidates, not this.
"""

from ptmdb.search.chemistry.masses import ISOTOPE, WATER
from ptmdb.search.index.proteome import CODE, CUT, REGULAR, UNKNOWN_RESIDUE, regular_ends
from ptmdb.search.kernels.jit import inner
from ptmdb.search.limits import MAX_LENGTH, MAX_MASS, MAX_PRECURSOR_CHARGE, MAX_SHIFT_MASS
from ptmdb.search.methods.blind.set_diagonals import next_set, unknown_density
from ptmdb.search.methods.blind.trials import KNOWN, AlignmentBuffers, interpret
from ptmdb.search.scoring.buffers import ScoringBuffers
from ptmdb.search.scoring.isolation import coisolated_charge
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.peptidoform import NO_SCORE, UNPLACED, Peptidoform
from ptmdb.search.scoring.priors import MAX_ISOTOPE, MIN_ISOTOPE, Priors, best_rate
from ptmdb.search.scoring.spectrum import Queries, Spectrum, load_spectrum

# The numbers here are judgements.
_SHORTEST = 5  # residues
_FURTHER_SITES = 3  # cleavage sites that an end may move outwards to
_NEAR = 3  # residues that an end may move with any shift, without reaching such a site
_IRREGULAR_END = 4.0  # nats more that a known shift needs on a peptide with such an end
_COISOLATED_SHIFTS = 8  # the frequent shifts that an enzymatic peptide may have as co-isolated
# To explain a shift away, a peptide needs this shift prior in nats, and this share of the shifted
# one's fragment score.
_LEAST_PLAIN_PRIOR, _LEAST_FRAGMENT_SHARE = -8.0, 0.7


@inner
def _is_precursor(spectrum: Spectrum, mass: float, charge: int, isotopes: range) -> bool:
    """Whether a peptide of `mass` Da is the precursor at this charge, on one of these isotopes."""
    factor = charge / spectrum.charge
    steps = round((spectrum.mass * factor - mass) / ISOTOPE)
    error = spectrum.mass * factor - mass - steps * ISOTOPE
    is_near = abs(error) <= min(spectrum.mass_tolerance, 6 * spectrum.mass_scale) * factor
    return bool(is_near and isotopes.start <= steps < isotopes.stop)


@inner
def _has_known_shift(
    spectrum: Spectrum, priors: Priors, mass: float, sites: int, handicap: float
) -> bool:
    """Whether common shifts take a peptide of `mass` Da to the precursor or its second isotope."""
    for isotope in range(2):
        delta, scale = spectrum.mass - isotope * ISOTOPE - mass, spectrum.mass_scale
        least = unknown_density(priors) + handicap + 2 * isotope
        if next_set(priors, -1, delta, scale, sites, least)[0] >= 0:
            return True
        if spectrum.has_oxonium_ions and best_rate(priors, delta, 4 * scale, -1, -1) > 1e-3:
            return True
    return False


@inner
def _other_charge(spectrum: Spectrum, mass: float) -> int:
    """The charge, other than the loaded one, at which `mass` Da is the precursor; 0 for none."""
    charge = round(mass * spectrum.charge / spectrum.mass)
    is_possible = charge != spectrum.charge and 0 < charge <= MAX_PRECURSOR_CHARGE
    return charge if is_possible and _is_precursor(spectrum, mass, charge, range(2)) else 0


@inner
def challenge(
    model: Model, queries: Queries, at: int, buffers: ScoringBuffers, aligner: AlignmentBuffers
) -> None:
    """Add the alternatives to aligner.peptidoforms[at] to the spectrum's candidates."""
    text, rules, priors = model.proteins.text, model.run.rules, model.priors
    seed: Peptidoform = aligner.peptidoforms[at]
    first, size, charge, spectrum = seed.start, seed.length, seed.charge, buffers.spectrum
    kept, delta = 0.0, seed.delta
    for k in range(seed.shifts):
        is_common = seed.prior_index[k] >= 0 and priors.shifts[seed.prior_index[k]].is_common
        kept += seed.mass[k] * is_common
    for side in range(2):  # the end that moves: 0 for the N-terminus
        mass, sites, further = WATER + rules.n_term + rules.c_term, -1 << 22, 0
        for length in range(1, MAX_LENGTH + 1):
            start = first if side else first + size - length
            code = text[start + length - 1 if side else start] & CODE
            mass, sites = mass + rules.residue_mass[code], sites | 1 << code
            if not code or further == _FURTHER_SITES or mass > MAX_MASS:
                break
            is_site = (text[start + length] & CUT if side else text[start] & REGULAR) != 0
            is_site |= text[start + length if side else start - 1] & UNKNOWN_RESIDUE != 0
            further += is_site and length > size
            if length < _SHORTEST:
                continue
            if spectrum.charge != charge:
                load_spectrum(spectrum, queries, aligner.progress.number, charge, model.run)
            ends, excess = regular_ends(text, start, length), spectrum.mass - mass
            # Only a plain explanation may break the rules on termini and length.
            is_plain = _is_precursor(spectrum, mass, charge, range(MIN_ISOTOPE, MAX_ISOTOPE + 1))
            is_allowed = rules.min_length <= length <= rules.max_length and ends >= rules.termini
            other, is_wanted = _other_charge(spectrum, mass), False
            if is_allowed:
                is_wanted = is_site and abs(excess) < MAX_SHIFT_MASS
                is_wanted |= abs(length - size) <= _NEAR and abs(excess) < abs(delta) + 60
                is_wanted |= coisolated_charge(spectrum, mass) > 0
                is_wanted |= kept != 0 and coisolated_charge(spectrum, mass + kept) > 0
                handicap = _IRREGULAR_END * (ends < 2)
                is_wanted = is_wanted or _has_known_shift(spectrum, priors, mass, sites, handicap)
                other = other or _other_charge(spectrum, mass + kept)
                for k in range(_COISOLATED_SHIFTS if ends == 2 else 0):
                    other = other or _other_charge(spectrum, mass + priors.frequent[k])
            if is_plain or is_wanted:
                found = interpret(model, queries, start, length, charge, KNOWN, buffers, aligner)
                if (
                    is_plain
                    and found >= 0
                    and _explains_away(priors, aligner.peptidoforms[found], seed)
                ):
                    seed.score = NO_SCORE
            if other:
                interpret(model, queries, start, length, other, KNOWN, buffers, aligner)


@inner
def _explains_away(priors: Priors, plain: Peptidoform, shifted: Peptidoform) -> bool:
    """Whether a rare shift is only residues of the protein, which the plain peptide has."""
    if shifted.shifts != 1 or plain.shifts or plain.coisolated_charge:
        return False
    if shifted.prior_index[0] >= 0 and priors.shifts[shifted.prior_index[0]].is_common:
        return False
    is_as_good = plain.fragment_score >= _LEAST_FRAGMENT_SHARE * shifted.fragment_score
    return plain.shift_prior >= _LEAST_PLAIN_PRIOR and (is_as_good or shifted.site[0] == UNPLACED)
