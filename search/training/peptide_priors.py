"""Priors for the peptides and proteins already identified, and for how peptides were cleaved.

A PSM is a peptide seen before, a new peptide of a protein seen before, or neither, with the shares
that the Good-Turing estimate gives (Good 1953). A decoy counts for its paired target.
"""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from ptmdb.search.candidates.tables import QUARTERS
from ptmdb.search.index.build import Index
from ptmdb.search.index.fragment_index import FragmentIndex, build_fragment_index
from ptmdb.search.index.places import find_places
from ptmdb.search.index.proteome import CODE, CUT, REGULAR, sequence_key
from ptmdb.search.kernels.jit import kernel
from ptmdb.search.kernels.records import Array
from ptmdb.search.scoring.model import Proteins
from ptmdb.search.scoring.peptide_prior import LENGTH_PADDING, guides
from ptmdb.search.scoring.priors import MAX_ISOTOPE, MIN_ISOTOPE, Priors
from ptmdb.search.space import Rules

_ISOTOPE_SHARES = np.array(
    [0.002, 0.92, 0.06, 0.014, 0.003, 0.001]
)  # from MIN_ISOTOPE to MAX_ISOTOPE
_TERMINI_SHARES = np.array([0.003, 0.05, 0.947])  # of PSMs with 0, 1 and 2 enzymatic ends
_PEPTIDES_BY_TERMINI = np.array([120.0, 20.0, 1.0])  # candidates for each fully enzymatic one
_COISOLATED, _WRONG_CHARGE = 0.02, 0.002  # shares of PSMs
_PSEUDO_COUNT = 50  # PSMs that the defaults are worth
_MOST_ANCHORS = 400_000


class Seen(NamedTuple):
    """The peptides and proteins of the confident PSMs."""

    proteins: Proteins
    keys: Array  # (PSMs,) the `sequence_key` of each one's peptide
    first_protein: Array  # (PSMs,) the protein that it was matched in
    starts: Array  # of each occurrence of those peptides in the target block
    lengths: Array  # residues, of each occurrence


@kernel
def _keys(text: Array, starts: Array, lengths: Array, keys: Array) -> None:
    """Write each peptide's hash to `keys`. All arrays but `text` are (peptides,) int64."""
    for i in range(len(starts)):
        keys[i] = sequence_key(text, starts[i], lengths[i])


def peptide_keys(text: Array, starts: Array, lengths: Array) -> Array:
    """The `sequence_key` of each peptide."""
    keys = np.empty(len(starts), np.int64)
    _keys(text, starts.astype(np.int64), lengths.astype(np.int64), keys)
    return keys


def train_cleavage_priors(
    priors: Priors, peptidoforms: Array, evidence: Array, termini: int
) -> None:
    """Set the rates of precursor errors, co-isolation, irregular ends and missed cleavages."""

    def shares(values: Array, defaults: Array) -> Array:
        counts = np.bincount(values, minlength=len(defaults)) + _PSEUDO_COUNT * defaults
        return np.asarray(counts / counts.sum())

    isotopes = np.clip(peptidoforms["isotope"], MIN_ISOTOPE, MAX_ISOTOPE) - MIN_ISOTOPE
    priors.isotope[:] = shares(isotopes, _ISOTOPE_SHARES)
    coisolated = np.count_nonzero(peptidoforms["coisolated_charge"])
    priors.coisolated = (coisolated + _COISOLATED * _PSEUDO_COUNT) / (
        len(peptidoforms) + _PSEUDO_COUNT
    )
    wrong = evidence["is_charge_corrected"].sum() + _WRONG_CHARGE * _PSEUDO_COUNT
    priors.wrong_charge = wrong / (len(peptidoforms) + _PSEUDO_COUNT)
    by_termini = _TERMINI_SHARES if termini else np.array([0.4, 0.3, 0.3])
    priors.by_termini[:] = shares(evidence["termini"], by_termini) / _PEPTIDES_BY_TERMINI
    missed = evidence["missed_cleavages"].sum() + 0.25 * _PSEUDO_COUNT
    priors.per_missed_cleavage = min(1.0, missed / (len(peptidoforms) + _PSEUDO_COUNT))


def train_peptide_priors(priors: Priors, index: Index, peptidoforms: Array) -> Seen:
    """Set the weights of the peptide prior from confident PSMs, and return their counts."""
    proteome = index.proteome
    targets = peptidoforms["start"] % proteome.block
    keys = peptide_keys(proteome.text, targets, peptidoforms["length"])
    distinct, first, spectra = np.unique(keys, return_index=True, return_counts=True)
    lengths = peptidoforms["length"][first]
    places = find_places(index, targets[first], lengths)
    places = places[places["start"] < proteome.block]
    protein = np.searchsorted(proteome.starts, places["start"], "right") - 1
    pairs = np.unique(places["peptide"] * len(proteome.starts) + protein)
    peptide, protein = np.divmod(pairs, len(proteome.starts))
    peptide_counts = np.bincount(protein, minlength=len(proteome.starts)).astype(np.float64)
    siblings = np.zeros(len(distinct))
    np.maximum.at(siblings, peptide, peptide_counts[protein])
    # Repeated spectra of one precursor would make new peptides seem rarer than they are.
    is_new = max(0.1, (np.sum(spectra == 1) + 10) / (len(peptidoforms) + 10))
    is_alone = (np.sum(siblings == 1) + 5) / (len(distinct) + 5)
    candidates = max(len(index.by_mass.mass) / 3, 1.0)  # those with no missed cleavage weigh most
    priors.any_peptide = is_new * is_alone / candidates
    per_residue = candidates / proteome.block
    priors.per_sibling_peptide = is_new * (1 - is_alone) / max(len(distinct), 1) / per_residue
    priors.per_repeat = (1 - is_new) / max(np.sqrt(spectra).sum(), 1.0)
    proteins = Proteins(
        proteome.text,
        proteome.starts,
        peptide_counts,
        distinct,
        spectra.astype(np.float64),
        *guides(proteome.starts, distinct),
    )
    own_protein = np.searchsorted(proteome.starts, targets, "right") - 1
    return Seen(proteins, keys, own_protein, places["start"], lengths[places["peptide"]])


def index_seen(
    seen: Seen, priors: Priors, rules: Rules, pool: Executor
) -> tuple[FragmentIndex, FragmentIndex]:
    """Index the N- and C-terminal fragments of the identified proteins and their decoys."""
    text, starts, peptide_counts = (
        seen.proteins.text,
        seen.proteins.starts,
        seen.proteins.peptides_per_protein,
    )
    block, sizes = int(starts[-1]), np.diff(starts)
    rate = priors.per_sibling_peptide * peptide_counts[:-1] / (sizes + LENGTH_PADDING)
    chosen = np.argsort(-rate, kind="stable")[: np.count_nonzero(rate)]
    blocks = np.arange(0, len(text), block)
    chosen = chosen[np.cumsum(sizes[chosen]) * len(blocks) < 8 * _MOST_ANCHORS]
    is_chosen = np.zeros(block, bool)
    is_chosen[1:] = np.repeat(np.isin(np.arange(len(sizes)), chosen), sizes)
    is_any_end = rules.termini == 0 and (sizes[chosen] - 1).sum() < _MOST_ANCHORS

    def index(step: int, ends: Array) -> FragmentIndex:
        is_site = (text[:block] & REGULAR if step > 0 else text[1 : block + 1] & CUT) != 0
        sites = np.flatnonzero((is_site | is_any_end) & is_chosen & (text[:block] & CODE != 0))
        anchors, place = np.unique(np.concatenate([sites, ends]), return_inverse=True)
        prior = np.full(len(anchors), priors.any_peptide)
        prior[place[: len(sites)]] += rate[np.searchsorted(starts, sites, "right") - 1]
        prior[place[len(sites) :]] += priors.per_repeat
        bonus = np.tile(QUARTERS * np.log(prior / priors.any_peptide), len(blocks))
        everywhere = np.add.outer(blocks, anchors).ravel()
        return build_fragment_index(text, rules, everywhere, bonus, step)

    prefixes, suffixes = pool.map(index, (1, -1), (seen.starts, seen.starts + seen.lengths - 1))
    return prefixes, suffixes
