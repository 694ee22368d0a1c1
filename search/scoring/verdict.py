"""From any method's forms to a spectrum's best match, its sites and the evidence for it."""

import math
from typing import NamedTuple

from ptmdb.search.chemistry.masses import ISOTOPE
from ptmdb.search.index.proteome import CODE, missed_cleavages, regular_ends, same_sequence
from ptmdb.search.jit import Array, Record, inner, kernel, layout, record, records
from ptmdb.search.limits import MAX_PRECURSOR_CHARGE, MAX_SHIFTS
from ptmdb.search.scoring.ions import MAIN_TYPES, SIDE
from ptmdb.search.scoring.ladder import LADDER, score_fragments
from ptmdb.search.scoring.model import Model, Proteins
from ptmdb.search.scoring.peptidoform import FORM, sort_forms
from ptmdb.search.scoring.posterior import load, site_of
from ptmdb.search.scoring.priors import likeliest_row
from ptmdb.search.scoring.sites import SITE_SCORES, SITE_TABLE, localise, tabulate_sites
from ptmdb.search.scoring.view import VIEW, Queries, best_gain, open_view

FORMS = 16  # that a method hands over for a spectrum
_LOCALISED, _LOCALISED_WITHIN = 3, 4.0

EVIDENCE = layout(
    ("peptide_mass", "f8"),
    ("precursor_error", "f8"),  # Da
    ("fragment_error_ppm", "f4"),  # root mean square
    ("rival_score", "f4"),  # of the best unrelated peptide
    ("relative_score", "f4"),  # of the best other peptide, paralogues included
    ("attainable", "f4"),  # the score if the highest peaks were all y ions
    ("explained_intensity", "f4"),
    ("matched_peaks", "i2"),
    ("top_matched", "i2"),  # of the ten highest peaks
    ("cleavages", "i2"),  # that have an ion
    ("paired", "i2"),  # cleavages with ions on both sides
    ("longest_run", "i2"),
    ("termini", "i2"),
    ("missed_cleavages", "i2"),
    ("name_share", "f4", MAX_SHIFTS),  # the probability of each shift's row, given its mass
    ("sites", SITE_TABLE),
)


class Desk(NamedTuple):
    """One thread's scratch for exact scoring."""

    spectrum: Record  # VIEW
    ladder: Record
    spare: Array
    site_scores: Array


def new_desk() -> Desk:
    return Desk(record(VIEW), record(LADDER), records(1, FORM), records(2, SITE_SCORES))


@kernel
def judge(
    model: Model, queries: Queries, spectra: Array, forms: Array, evidence: Array, desk: Desk
) -> None:
    """Localise the leaders among forms[i], the scored forms of spectra[i], and sort them.

    A list shorter than FORMS ends with a form of length 0.
    """
    view, ladder = desk.spectrum, desk.ladder
    for i in range(len(spectra)):
        own, count = forms[i], 0
        while count < FORMS and own[count].length:
            count += 1
        if not count:
            continue
        sort_forms(own, count, desk.spare)
        floor, best, charge = own[0].score - _LOCALISED_WITHIN, 0, MAX_PRECURSOR_CHARGE + 1
        for at in range(min(count, _LOCALISED)):
            form = own[at]
            if form.shifts and form.score >= floor:
                if form.charge != charge:
                    charge = form.charge
                    open_view(view, queries, spectra[i], charge, model.run)
                load(ladder, view, model, form.start, form.length)
                localise(view, ladder, model.priors, own, at, desk.spare, desk.site_scores[1])
            if at == 0 or (form.score > own[best].score and form.score >= floor):
                best = at
                desk.site_scores[0] = desk.site_scores[1]
        desk.spare[0] = own[best]
        own[best] = own[0]
        own[0] = desk.spare[0]
        sort_forms(own[1:], count - 1, desk.spare)
        if own[0].charge != charge:
            open_view(view, queries, spectra[i], own[0].charge, model.run)
        load(ladder, view, model, own[0].start, own[0].length)
        score_fragments(view, ladder, model.priors, own[0])
        _describe(view, ladder, model.priors, own[0], evidence[i])
        certainty = _compare(model.proteins, own, count, evidence[i])
        tabulate_sites(own[0], desk.site_scores[0], certainty, evidence[i].sites)


@inner
def _describe(view: Record, ladder: Record, priors: Record, form: Record, out: Record) -> None:
    error = view.mass - form.isotope * ISOTOPE - ladder.mass
    for k in range(form.shifts):
        error -= form.mass[k]
        bit, context = site_of(ladder, form.site[k])
        out.name_share[k] = likeliest_row(priors, form.measured[k], form.sd[k], bit, context)[2]
    out.peptide_mass, out.precursor_error = ladder.mass, error
    prefixes = suffixes = matched = top = 0
    explained = squares = attainable = 0.0
    for rank in range(view.peaks):
        if rank < 40:
            attainable += best_gain(view, rank, 1)
        if ladder.gain[rank] <= 0:
            continue
        matched += 1
        top += rank < 10
        explained += view.share[rank]
        squares += (1e6 * ladder.error[rank] / view.mz[rank]) ** 2
        if ladder.ion[rank] < MAIN_TYPES and ladder.gain[rank] > 0.5:
            if SIDE[ladder.ion[rank]]:
                suffixes |= 1 << ladder.cleavage[rank]
            else:
                prefixes |= 1 << ladder.cleavage[rank]
    cleavages = paired = run = longest = 0
    for i in range(1, form.length):
        is_seen = (prefixes | suffixes) >> i & 1
        cleavages += is_seen
        paired += (prefixes & suffixes) >> i & 1
        run = (run + 1) * is_seen
        longest = max(longest, run)
    out.matched_peaks, out.top_matched, out.explained_intensity = matched, top, explained
    out.fragment_error_ppm, out.attainable = math.sqrt(squares / matched), attainable
    out.cleavages, out.paired, out.longest_run = cleavages, paired, longest


@inner
def _are_related(text: Array, block: int, form: Record, other: Record) -> bool:
    """Whether two peptides overlap in a protein, or agree in most residues, as paralogues do.

    A peptide and its shuffle are rivals, however alike they have come out.
    """
    if form.start // block != other.start // block:
        return False
    if form.start < other.start + other.length and other.start < form.start + form.length:
        return True
    shorter = min(form.length, other.length)
    from_n = from_c = 0
    for i in range(shorter):
        from_n += (text[form.start + i] ^ text[other.start + i]) & CODE == 0
        last, other_last = form.start + form.length - 1, other.start + other.length - 1
        from_c += (text[last - i] ^ text[other_last - i]) & CODE == 0
    return bool(max(from_n, from_c) >= max(0.7 * shorter, 6))


@inner
def _compare(proteins: Proteins, forms: Array, count: int, out: Record) -> float:
    """Note the rivals, and return the best form's share among those of related peptides."""
    best, text, block = forms[0], proteins.text, proteins.starts[len(proteins.starts) - 1]
    out.termini = regular_ends(text, best.start, best.length)
    out.missed_cleavages = missed_cleavages(text, best.start, best.length)
    out.rival_score = out.relative_score = -math.inf
    total = 1.0
    for at in range(1, count):
        other = forms[at]
        is_same = other.length == best.length and same_sequence(
            text, best.start, text, other.start, best.length
        )
        if not is_same:
            out.relative_score = max(out.relative_score, other.score)
        if is_same or _are_related(text, block, best, other):
            total += math.exp(0.75 * (other.score - best.score))
        else:
            out.rival_score = max(out.rival_score, other.score)
    return 1 / total
