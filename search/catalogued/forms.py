"""Going through a spectrum's candidates, and keeping the best forms that a method makes of them."""

from ptmdb.search.catalogued.menu import UNCUT
from ptmdb.search.index.proteome import missed_cleavages, same_sequence
from ptmdb.search.jit import Array, Record, inner, kernel, layout, leaf
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.peptidoform import add_shift
from ptmdb.search.scoring.posterior import begin_unshifted, load, name_shifts, weigh
from ptmdb.search.scoring.verdict import Desk
from ptmdb.search.scoring.view import Queries, open_view
from ptmdb.search.tree.walk import SAME_MASS, same_masses

READINGS = 3  # of one peptide, at one isotope error
RIVALRY = 6.0  # log odds behind a peptide's best reading, beyond which another is of no interest
ISOTOPES = 3  # the precursor may be the first, second or third peak

# A spectrum's are in order of charge, and end with those of length 0.
CANDIDATE = layout(
    ("start", "i4"),
    ("length", "i1"),
    ("charge", "i1"),
    ("most", "i1"),  # modifications that are worth trying
)


@inner
def open_candidate(
    model: Model, queries: Queries, spectrum: int, candidates: Array, at: int, desk: Desk
) -> bool:
    """Load candidates[at], unless an earlier one is the same."""
    candidate, text = candidates[at], model.proteins.text
    start, length = candidate.start + 0, candidate.length + 0
    if not length:
        return False
    if at == 0 or candidates[at - 1].charge != candidate.charge:
        open_view(desk.spectrum, queries, spectrum, candidate.charge + 0, model.run)
    for other in candidates[:at]:
        is_alike = other.length == length and other.charge == candidate.charge
        if is_alike and same_sequence(text, other.start + 0, text, start, length):
            return False
    load(desk.ladder, desk.spectrum, model, start, length)
    return True


@inner
def read_unmodified(model: Model, forms: Array, desk: Desk) -> bool:
    """Offer the loaded peptide as it is. True if its mass leaves nothing to explain."""
    view, form = desk.spectrum, desk.spare[0]
    if not begin_unshifted(form, view, desk.ladder, model.priors):
        return False
    is_whole = not form.isotope and not form.coisolated_charge and abs(form.delta) < 0.4
    offer_form(model, forms, desk)
    return is_whole


@leaf
def precursor_reach(view: Record, mods: int) -> float:
    """Errors have heavy tails, but so far out some set of several modifications always fits."""
    return float(min(view.mass_tolerance, (15.0 if mods < 2 else 5.0) * view.mass_scale))


@leaf
def is_in_range(rules: Record, view: Record, delta: float) -> bool:
    reach = precursor_reach(view, 1)
    return bool(rules.min_shift - reach <= delta <= rules.max_shift + reach)


@inner
def add_leaf(form: Record, found: Record) -> None:
    for k in range(found.mods):
        add_shift(form, found.site[k] + 0, found.mass[k], SAME_MASS / 5)


@inner
def _missed(model: Model, form: Record) -> int:
    """Missed cleavages, of which a modified lysine or arginine is none."""
    missed = missed_cleavages(model.proteins.text, form.start, form.length)
    for k in range(form.shifts):
        missed -= model.priors.rows[form.row[k]].context & UNCUT != 0
    return max(missed, 0)


@inner
def _is_allowed(model: Model, form: Record) -> bool:
    for k in range(form.shifts):
        if form.row[k] < 0:
            return False
    rules = model.run.rules
    return bool(_missed(model, form) <= rules.missed_cleavages or not rules.termini)


@kernel
def vet(model: Model, forms: Array, missed: Array) -> None:
    """Localisation moves and renames shifts, and now and then leaves the rules. Drop such forms.

    missed[i] becomes the missed cleavages of the best of forms[i], or -1 if any was dropped.
    """
    for i in range(len(forms)):
        own, kept, count = forms[i], 0, 0
        while count < len(own) and own[count].length:
            if _is_allowed(model, own[count]):
                own[kept] = own[count]
                kept += 1
            count += 1
        for at in range(kept, count):
            own[at].length = own[at].shifts = 0
        missed[i] = -1 if kept < count else _missed(model, own[0])


@inner
def offer_form(model: Model, forms: Array, desk: Desk) -> None:
    """Score desk.spare[0], a form of the loaded peptide, and put it among `forms`, best first.

    Of forms that differ only in their sites one is kept, as localisation weighs the others.
    """
    form, priors = desk.spare[0], model.priors
    if form.shifts:
        error = form.delta
        for k in range(form.shifts):
            error -= form.mass[k]
        form.delta_sd = max(form.delta_sd, abs(error) / 3)  # naming looks only a few scales far
        name_shifts(desk.ladder, priors, form)
    if not _is_allowed(model, form):
        return
    weigh(desk.spectrum, desk.ladder, priors, form)
    slot = len(forms) - 1
    for at in range(len(forms)):
        other = forms[at]
        is_own = other.start == form.start and other.length == form.length
        is_own = is_own and other.charge == form.charge
        if is_own and other.score > form.score + RIVALRY:
            return
        is_same = is_own and other.shifts == form.shifts
        if not other.length or (is_same and same_masses(other.mass, form.mass, form.shifts)):
            slot = at
            break
    if forms[slot].length and forms[slot].score >= form.score:
        return
    while slot and forms[slot - 1].score < form.score:
        forms[slot] = forms[slot - 1]
        slot -= 1
    forms[slot] = desk.spare[0]
