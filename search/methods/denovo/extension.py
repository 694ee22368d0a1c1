"""OpenSea's extension of a tag: block after block of equal mass, each found breadth-first."""

from ptmdb.search.index.proteome import CODE, CUT, REGULAR
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.records import Array
from ptmdb.search.methods.denovo.model import (
    BINS_PER_DA,
    BLOCK_COST,
    C_TERM_BIT,
    GREATEST_SHIFT,
    HEAVIEST_GAP,
    IRREGULAR_END,
    LEAST_SHIFT,
    MODIFICATION_COST,
    N_TERM_BIT,
    NO_ODDS,
    REGULAR_END,
    UNIT_COST,
    UNKNOWN_COST,
    AlignmentModel,
    PackedQuery,
    Text,
)

# Limits of the extension, all set by judgement.
MOST_OVERHANG = 3  # units of a read beyond the protein's end
_MOST_MISMATCHES = 3  # on one side of a tag
_MASS_OF_A_RESIDUE = 70  # Da left of a gap that still count as one more residue
_UNDER_ANY_RESIDUE = 45.0  # Da; glycine weighs 57


@leaf
def known_sites(model: AlignmentModel, shift: float) -> int:
    """The bits of the sites where an expected modification has this mass, in Da."""
    if not (model.has_known and LEAST_SHIFT < shift < GREATEST_SHIFT - 1):
        return 0
    return int(model.known[int((shift - LEAST_SHIFT) * BINS_PER_DA + 0.5)]) + 0


@leaf
def block_odds(model: AlignmentModel, mass: float, residues: int) -> float:
    """The log odds of a block of equal `mass` (Da), in which the read names so many residues."""
    rarity = model.rarity[int(max(0.0, min(mass, HEAVIEST_GAP - 1.0)) * BINS_PER_DA + 0.5)]
    return float(rarity - (BLOCK_COST + UNIT_COST * residues if residues else 0.0))


@leaf
def wildcard_bits(text: Text, model: AlignmentModel, position: int) -> int:
    """The bits of the residue codes that a B, Z or X here stands for; 0 for any other letter."""
    return int(model.wildcard[text.letters[position % len(text.letters)]])


@leaf
def end_odds(codes: Array, model: AlignmentModel, position: int, step: int) -> float:
    """The log odds of a peptide that starts (`step` -1) or stops (1) before this position."""
    if model.termini == 0:
        return 0.0
    return REGULAR_END if codes[position] & (CUT if step > 0 else REGULAR) else IRREGULAR_END


@inner
def extend(
    text: Text, model: AlignmentModel, query: PackedQuery, unit: int, place: int, step: int
) -> float:
    """The log odds of the read from `unit` to one end, against the protein from `place` on.

    `step` is 1 towards the C-terminus and -1 towards the N-terminus. The smallest block of equal
    mass is reached by always lengthening the lighter side. Where there is none within the model's
    depth, a substitution is assumed, and too many of those give NO_ODDS (Searle et al. 2004).
    """
    codes, tolerance = text.codes, model.tolerance
    odds, in_a_row, mismatches = 0.0, 0, 0
    end = query.units if step > 0 else -1
    while unit != end:
        own, code = query.code[unit], codes[place] & CODE
        if code == 0 and not wildcard_bits(text, model, place):
            is_short = (end - unit) * step <= MOST_OVERHANG  # it overhangs the protein's end
            return odds - UNKNOWN_COST if is_short and not in_a_row else NO_ODDS
        units = residues = 1
        if code and own == code:
            odds += model.identity[code]
        elif code:
            read, protein = query.prefix[unit + 1] - query.prefix[unit], model.residue_mass[code]
            sequenced, sites, is_equal = int(own > 0), 1 << code, True
            while abs(read - protein) > tolerance:
                is_last = unit + units * step == end
                terminus = (C_TERM_BIT if step > 0 else N_TERM_BIT) if is_last else 0
                if known_sites(model, read - protein) & (sites | terminus):
                    odds -= MODIFICATION_COST
                    break
                if read < protein:
                    if is_last or units == model.depth:
                        is_equal = False
                        break
                    other = unit + units * step
                    read += query.prefix[other + 1] - query.prefix[other]
                    sequenced += query.code[other] > 0
                    units += 1
                else:
                    following = codes[place + residues * step] & CODE
                    if following == 0 or (residues >= model.depth and sequenced == units):
                        is_equal = False
                        break
                    protein += model.residue_mass[following]
                    sites |= 1 << following
                    residues += 1
            if not is_equal:
                in_a_row, mismatches = in_a_row + 1, mismatches + 1
                if in_a_row > model.in_a_row or mismatches > _MOST_MISMATCHES:
                    return NO_ODDS
                odds += model.substitution[code, own] if own else -UNKNOWN_COST
                # A gap of another mass still stands for about as many residues.
                mass = query.prefix[unit + 1] - query.prefix[unit] - model.residue_mass[code]
                unit, place = unit + step, place + step
                while own == 0 and mass > _MASS_OF_A_RESIDUE and codes[place] & CODE:
                    mass -= model.residue_mass[codes[place] & CODE]
                    place += step
                continue
            odds += block_odds(model, protein, sequenced)
        unit, place, in_a_row = unit + units * step, place + residues * step, 0
    return odds + end_odds(codes, model, place + (step < 0), step)


@leaf
def flank_fits(codes: Array, model: AlignmentModel, mass: float, place: int, step: int) -> bool:
    """Whether the residues from `place` on add up to `mass` (Da) exactly at a cleavage site."""
    while mass > _UNDER_ANY_RESIDUE:
        code = codes[place] & CODE
        if code == 0:
            return False
        mass -= model.residue_mass[code]
        place += step
    if abs(mass) > model.tolerance and not known_sites(model, mass):
        return False
    return end_odds(codes, model, place + (step < 0), step) >= 0
