"""Whether fragments show all that a peptidoform claims.

A near miss is a match whose matched stretch is real, and whose ends and shift are invented to fit a
precursor that is not its own. Decoys cannot count such errors. So whatever the precursor does not
vouch for, an unusual shift or the ends of a co-isolated peptide, needs fragments that contain it.
The thresholds are judgements.
"""

from ptmdb.search.kernels.jit import inner
from ptmdb.search.scoring.fragments import is_glycan
from ptmdb.search.scoring.ions import MAIN_TYPES, SIDE
from ptmdb.search.scoring.isolation import coisolated_charge
from ptmdb.search.scoring.ladder import Ladder
from ptmdb.search.scoring.peptidoform import UNPLACED, Peptidoform
from ptmdb.search.scoring.priors import SMALLEST_UNKNOWN, Priors, is_in_range
from ptmdb.search.scoring.spectrum import Spectrum

_LEAST_GAIN = 1.0  # nats that a peak must score to count here
_UNSEEN = 3  # cleavages in a row that may lack an ion
_PER_UNSEEN = 1.2  # or else, nats needed for each of them: a longer gap offers more chance matches
_SHOWN = 3.0  # nats, about one good peak: the least that shows a site
_PLAUSIBLE = 2e-4  # the rate from which a rare shift's exact mass vouches for it without any ion
_EXPECTED = 0.05  # the rate from which a co-isolated peptide may have a shift that no ion shows


@inner
def _longest_gap(ladder: Ladder) -> int:
    """The most cleavages in a row that have no ion."""
    seen = 0
    for rank in ladder.matched[: ladder.matches]:
        is_shown = (ladder.gain[rank] > _LEAST_GAIN) & (ladder.ion[rank] < MAIN_TYPES)
        seen |= int(is_shown) << (ladder.cleavage[rank] + 0)
    longest, unseen = 0, ~seen & ~(-1 << ladder.length) & ~1
    while unseen:
        longest, unseen = longest + 1, unseen & unseen << 1
    return longest


@inner
def _containing(ladder: Ladder, site: int, is_labile: bool) -> float:
    """The nats scored by the ions that contain this site, and still have its labile shift."""
    total = 0.0
    for rank in ladder.matched[: ladder.matches]:
        ion, cleavage = ladder.ion[rank], ladder.cleavage[rank]
        is_bare = is_labile and ladder.has_loss[rank]
        if ladder.gain[rank] > _LEAST_GAIN and ion < MAIN_TYPES and not is_bare:
            total += ladder.gain[rank] * (cleavage < site if SIDE[ion] else cleavage >= site)
    return total


@inner
def is_confirmed(
    spectrum: Spectrum, ladder: Ladder, priors: Priors, peptidoform: Peptidoform
) -> bool:
    """Whether the peptidoform's fragments, which must just have been scored, confirm it."""
    is_coisolated, gap = peptidoform.coisolated_charge > 0, -1
    is_precursor_in_doubt = is_coisolated or not spectrum.is_charge_stated
    if is_coisolated:
        gap = _longest_gap(ladder)
        is_outside = not peptidoform.shifts and not coisolated_charge(spectrum, ladder.mass)
        for end in range(2):
            is_in_doubt = is_outside or not ladder.is_enzymatic[end] or 2 * gap > ladder.length
            if is_in_doubt and _containing(ladder, end * ladder.length, False) < _SHOWN:
                return False
    for k in range(peptidoform.shifts):
        index, site = peptidoform.prior_index[k], peptidoform.site[k] + 0
        is_common = index >= 0 and priors.shifts[index].is_common
        if is_glycan(priors, peptidoform, k):
            if ladder.y_ion_score >= _SHOWN:
                continue
            is_common = False  # some composition fits most masses
        rate = priors.shifts[index].rate if index >= 0 else 0.0
        if is_common and site != UNPLACED and (rate > _EXPECTED or not is_coisolated):
            continue
        # A heavy fragment often shows only its second isotope, which these would explain.
        is_small = abs(peptidoform.mass[k]) < SMALLEST_UNKNOWN
        if not is_common and (peptidoform.isotope < 0 or (is_small and peptidoform.isotope)):
            return False
        gap = _longest_gap(ladder) if gap < 0 else gap
        needed = _PER_UNSEEN * gap if gap > _UNSEEN else 0.0
        if is_precursor_in_doubt:
            needed = max(needed, _SHOWN if is_common else 2 * _SHOWN)
        elif index < 0 and not is_in_range(priors, peptidoform.mass[k]):
            needed = max(needed, 2 * _SHOWN)
        elif (index < 0 and peptidoform.shifts > 1) or (priors.is_final and rate < _PLAUSIBLE):
            needed = max(needed, _SHOWN)
        is_labile = index >= 0 and abs(priors.shifts[index].loss - peptidoform.mass[k]) < 0.01
        is_labile &= not is_glycan(priors, peptidoform, k)  # which oxonium ions vouch for
        if needed and (site == UNPLACED or _containing(ladder, site, is_labile) < needed):
            return False
    return True
