"""From any method's peptidoforms to a spectrum's best PSM, its sites and the evidence for it."""

import math

from ptmdb.search.chemistry.masses import ISOTOPE
from ptmdb.search.index.proteome import (
    CODE,
    UNKNOWN_RESIDUE,
    missed_cleavages,
    regular_ends,
    same_sequence,
)
from ptmdb.search.kernels.jit import inner, kernel
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.limits import MAX_PRECURSOR_CHARGE, MAX_SHIFTS
from ptmdb.search.localisation.sites import SiteProbabilities, localise, tabulate_sites
from ptmdb.search.scoring.buffers import ScoringBuffers
from ptmdb.search.scoring.fragments import score_fragments
from ptmdb.search.scoring.ions import MAIN_TYPES, SIDE
from ptmdb.search.scoring.ladder import Ladder
from ptmdb.search.scoring.model import Model, Proteins
from ptmdb.search.scoring.peptidoform import Peptidoform, sort_peptidoforms
from ptmdb.search.scoring.posterior import load_candidate, site_of
from ptmdb.search.scoring.priors import Priors, likeliest_prior
from ptmdb.search.scoring.spectrum import Queries, Spectrum, best_gain, load_spectrum

MAX_PEPTIDOFORMS = 16  # that a method submits for a spectrum
# The numbers from here on are judgements.
_LOCALISED, _LOCALISED_WITHIN = 3, 4.0  # so many are localised, if within these nats of the best
_ATTAINABLE_PEAKS = 40  # that count towards Evidence.attainable
_LEAST_GAIN = 0.5  # nats that a peak must score to show a cleavage
_RELATED_IDENTITY, _RELATED_RESIDUES = 0.7, 6  # the least that related peptides share
_LIGHTEST_RESIDUE = 56.0  # Da, just under glycine
_SCORE_WEIGHT = 0.75  # scores overstate the odds between related peptidoforms, as between sites


class Evidence(Record):
    """What supports a spectrum's best peptidoform, for rescoring and for the store."""

    peptide_mass: float  # Da, neutral, without the shifts
    precursor_error: float  # Da, after calibration
    fragment_error_ppm: float = field("f4")  # root mean square
    runner_up_score: float = field("f4")  # nats, of the best unrelated peptide
    relative_score: float = field("f4")  # nats, of the best other peptide, related or not
    attainable: float = field("f4")  # nats, if the most intense peaks were all y ions
    explained_intensity: float = field("f4")  # a share of the kept intensity
    matched_peaks: int = field("i2")
    top_matched: int = field("i2")  # of the ten highest peaks
    cleavages: int = field("i2")  # that have an ion
    paired: int = field("i2")  # cleavages with ions on both sides
    longest_run: int = field("i2")  # of consecutive cleavages that have an ion
    termini: int = field("i2")  # ends that follow the enzyme
    missed_cleavages: int = field("i2")
    is_charge_corrected: bool  # the file states another charge
    may_be_unknown_residue: bool  # a shift may be an X, B or Z beyond the peptide's end
    name_share: Array = field("f4", MAX_SHIFTS)  # the probability of each shift's named mass
    sites: SiteProbabilities


@kernel
def rank_peptidoforms(
    model: Model,
    queries: Queries,
    numbers: Array,
    peptidoforms: Array,
    evidence: Array,
    buffers: ScoringBuffers,
) -> None:
    """Localise each spectrum's best few peptidoforms, sort them all, and describe the best.

    numbers: (n,) indices into `queries`.
    peptidoforms: (n, MAX_PEPTIDOFORMS) scored Peptidoform records, changed in place. A shorter list
        ends with a record of length 0.
    evidence: (n,) Evidence records to fill.
    """
    spectrum, ladder = buffers.spectrum, buffers.ladder
    for i in range(len(numbers)):
        own, count = peptidoforms[i], 0
        while count < MAX_PEPTIDOFORMS and own[count].length:
            count += 1
        if not count:
            continue
        sort_peptidoforms(own, count, buffers.spare)
        floor, best, charge = own[0].score - _LOCALISED_WITHIN, 0, MAX_PRECURSOR_CHARGE + 1
        for at in range(min(count, _LOCALISED)):
            peptidoform: Peptidoform = own[at]
            if peptidoform.shifts and peptidoform.score >= floor:
                if peptidoform.charge != charge:
                    charge = peptidoform.charge
                    load_spectrum(spectrum, queries, numbers[i], charge, model.run)
                load_candidate(ladder, spectrum, model, peptidoform.start, peptidoform.length)
                localise(
                    spectrum, ladder, model.priors, own, at, buffers.spare, buffers.site_scores[1]
                )
            if at == 0 or (peptidoform.score > own[best].score and peptidoform.score >= floor):
                best = at
                buffers.site_scores[0] = buffers.site_scores[1]
        buffers.spare[0] = own[best]
        own[best] = own[0]
        own[0] = buffers.spare[0]
        sort_peptidoforms(own[1:], count - 1, buffers.spare)
        if own[0].charge != charge:
            load_spectrum(spectrum, queries, numbers[i], own[0].charge, model.run)
        load_candidate(ladder, spectrum, model, own[0].start, own[0].length)
        score_fragments(spectrum, ladder, model.priors, own[0])
        _describe(spectrum, ladder, model.priors, own[0], evidence[i])
        evidence[i].may_be_unknown_residue = _may_be_unknown_residue(model, own[0])
        certainty = _compare(model.proteins, own, count, evidence[i])
        tabulate_sites(own[0], buffers.site_scores[0], certainty, evidence[i].sites)


@inner
def _describe(
    spectrum: Spectrum, ladder: Ladder, priors: Priors, peptidoform: Peptidoform, out: Evidence
) -> None:
    """Fill in the evidence from the peaks that the ladder has matched."""
    error = spectrum.mass - peptidoform.isotope * ISOTOPE - ladder.mass
    for k in range(peptidoform.shifts):
        error -= peptidoform.mass[k]
        bit, context = site_of(ladder, peptidoform.site[k])
        out.name_share[k] = likeliest_prior(
            priors, peptidoform.measured[k], peptidoform.sd[k], bit, context
        )[2]
    out.peptide_mass, out.precursor_error = ladder.mass, error
    out.is_charge_corrected = not spectrum.is_charge_stated
    prefixes = suffixes = matched = top = 0
    explained = squares = attainable = 0.0
    for rank in range(spectrum.peaks):
        if rank < _ATTAINABLE_PEAKS:
            attainable += best_gain(spectrum, rank, 1)
        if ladder.gain[rank] <= 0:
            continue
        matched += 1
        top += rank < 10
        explained += spectrum.share[rank]
        squares += (1e6 * ladder.error[rank] / spectrum.mz[rank]) ** 2
        if ladder.ion[rank] < MAIN_TYPES and ladder.gain[rank] > _LEAST_GAIN:
            if SIDE[ladder.ion[rank]]:
                suffixes |= 1 << ladder.cleavage[rank]
            else:
                prefixes |= 1 << ladder.cleavage[rank]
    cleavages = paired = run = longest = 0
    for i in range(1, peptidoform.length):
        is_seen = (prefixes | suffixes) >> i & 1
        cleavages += is_seen
        paired += (prefixes & suffixes) >> i & 1
        run = (run + 1) * is_seen
        longest = max(longest, run)
    out.matched_peaks, out.top_matched, out.explained_intensity = matched, top, explained
    out.fragment_error_ppm, out.attainable = math.sqrt(squares / matched), attainable
    out.cleavages, out.paired, out.longest_run = cleavages, paired, longest


@inner
def _may_be_unknown_residue(model: Model, peptidoform: Peptidoform) -> bool:
    """Whether a shift at either end is heavy enough to be the residues up to an X, B or Z."""
    text = model.proteins.text
    for side in range(2 if peptidoform.shifts else 0):
        k = side * (peptidoform.shifts - 1)
        index, site = peptidoform.prior_index[k], peptidoform.site[k]
        is_at_end = site >= peptidoform.length if side else site <= 1
        if index >= 0 and model.priors.shifts[index].is_common and not is_at_end:
            continue
        left, step = max(peptidoform.mass[k], peptidoform.delta), 2 * side - 1
        position = peptidoform.start + (peptidoform.length if side else -1)
        while left > _LIGHTEST_RESIDUE and text[position] & CODE:
            left -= model.run.rules.residue_mass[text[position] & CODE]
            position += step
        if left > _LIGHTEST_RESIDUE and text[position] & UNKNOWN_RESIDUE:
            return True
    return False


@inner
def _are_related(text: Array, block: int, peptidoform: Peptidoform, other: Peptidoform) -> bool:
    """Whether two peptides overlap in a protein, or agree in most residues, as paralogues do.

    A target and a decoy are never related, however alike the shuffle has left them.
    """
    if peptidoform.start // block != other.start // block:
        return False
    if (
        peptidoform.start < other.start + other.length
        and other.start < peptidoform.start + peptidoform.length
    ):
        return True
    shorter = min(peptidoform.length, other.length)
    from_n = from_c = 0
    for i in range(shorter):
        from_n += (text[peptidoform.start + i] ^ text[other.start + i]) & CODE == 0
        last, other_last = (
            peptidoform.start + peptidoform.length - 1,
            other.start + other.length - 1,
        )
        from_c += (text[last - i] ^ text[other_last - i]) & CODE == 0
    return bool(max(from_n, from_c) >= max(_RELATED_IDENTITY * shorter, _RELATED_RESIDUES))


@inner
def _compare(proteins: Proteins, peptidoforms: Array, count: int, out: Evidence) -> float:
    """Record the runners-up's scores, and return the best one's probability among its relatives."""
    best, text, block = peptidoforms[0], proteins.text, proteins.starts[len(proteins.starts) - 1]
    out.termini = regular_ends(text, best.start, best.length)
    out.missed_cleavages = missed_cleavages(text, best.start, best.length)
    out.runner_up_score = out.relative_score = -math.inf
    total = 1.0
    for at in range(1, count):
        other: Peptidoform = peptidoforms[at]
        is_same = other.length == best.length and same_sequence(
            text, best.start, text, other.start, best.length
        )
        if not is_same:
            out.relative_score = max(out.relative_score, other.score)
        if is_same or _are_related(text, block, best, other):
            total += math.exp(_SCORE_WEIGHT * (other.score - best.score))
        else:
            out.runner_up_score = max(out.runner_up_score, other.score)
    return 1 / total
