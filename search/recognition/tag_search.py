"""A search by sequence tags that assumes no enzyme, label or alkylating agent.

A tag's place in a protein, and the masses on either side of it, fix a whole peptide (Mann and Wilm
1994). Each labelling and alkylation is tried on those two masses, and what fits both is scored.
The index of 5-mers knows no enzyme and no masses, so any index of the proteins serves.
"""

import math
from typing import NamedTuple

import numpy as np

from ptmdb.search.candidates.graph import (
    MAX_TAG,
    SpectrumGraph,
    best_tags,
    find_edges,
    find_nodes,
    read_tag,
)
from ptmdb.search.chemistry.masses import CODES, PROTON, TAG_LETTERS, WATER
from ptmdb.search.chemistry.modifications import N_TERM, FixedModifications
from ptmdb.search.index.proteome import CODE
from ptmdb.search.index.tag_index import WordIndex
from ptmdb.search.kernels.instructions import prefetch
from ptmdb.search.kernels.jit import inner, kernel, leaf
from ptmdb.search.kernels.records import Array, Record, field, record
from ptmdb.search.limits import MAX_LENGTH, MAX_PEAKS, MAX_PRECURSOR_CHARGE
from ptmdb.search.recognition.reagents import ALKYLATIONS, LABELLINGS
from ptmdb.search.scoring.ions import CHARGE, MAIN_TYPES, OFFSET, PEAK_WEIGHT
from ptmdb.search.scoring.model import RunModel
from ptmdb.search.scoring.spectrum import Queries, Spectrum, load_spectrum, peak_at
from ptmdb.search.space import Rules
from ptmdb.search.spectra.accuracy import error_density

_K, _R, _C = CODES["K"], CODES["R"], CODES["C"]
_N_TERM, _INNER_LYSINE, _LAST_LYSINE, _ARGININE = range(4)  # the fields of a Labelling
_TAGS, _HITS = 24, 1000  # of each size: the most tags, and their places together
_SHORTEST_TAG, _SHORTEST_PEPTIDE = 3, 8  # residues. Shorter peptides fit too much by chance
_GOOD_COVERAGE = 0.7  # of the cleavages, after which shorter tags are not tried
_DEPARTURE = 3.0  # nats against each kind of site that is not as the search space has it
_SCORED = 1 << 12
_AHEAD = 8  # hits between a prefetch and its use


class TagMatch(Record):
    """The best peptide of a spectrum."""

    start: int  # in the proteome's text
    length: int  # residues; 0 if there is none
    labelling: int  # in LABELLINGS
    alkylation: int  # in ALKYLATIONS
    score: float  # nats
    coverage: float  # the share of cleavages that have an ion


class Scratch(Record):
    """One thread's scratch space, and the masses to try. Those are on top of the fixed ones."""

    labellings: Array = field("f8", (len(LABELLINGS), 4))  # Da
    alkylations: Array = field("f8", len(ALKYLATIONS))  # Da
    least: Array = field("f8", 32)  # Da that they can add, by residue code
    most: Array = field("f8", 32)
    by_mass: Array = field("i8", TAG_LETTERS)  # residue codes, lightest first
    tags: Array = field("i8", _TAGS)
    flank: Array = field("f8", 2)  # Da, before and after the tag in hand
    reach: Array = field("f8", 2)  # Da, the greatest error of each
    prefix: Array = field("f8", MAX_LENGTH + 1)  # Da, by number of residues
    gain: Array = field("f8", MAX_PEAKS)  # nats, by intensity rank
    scored: Array = field("i8", _SCORED)  # a lossy hash set of the candidates already scored


class Buffers(NamedTuple):
    spectrum: Spectrum
    graph: SpectrumGraph
    scratch: Scratch


def tag_search_buffers(fixed: FixedModifications) -> Buffers:
    scratch = record(Scratch)
    scratch.labellings[:] = [[label.mass for label in labelling] for labelling in LABELLINGS]
    scratch.labellings[:] -= [fixed.on(site) for site in (N_TERM, "K", "K", "R")]
    scratch.alkylations[:] = [agent.mass - fixed.on("C") for agent in ALKYLATIONS]
    for code, masses in (
        (_K, scratch.labellings[:, _INNER_LYSINE]),
        (_R, scratch.labellings[:, _ARGININE]),
        (_C, scratch.alkylations),
    ):
        scratch.least[code], scratch.most[code] = masses.min(), masses.max()
    scratch.by_mass[:] = 1 + np.argsort(fixed.residue_masses()[1 : TAG_LETTERS + 1], kind="stable")
    return Buffers(record(Spectrum), record(SpectrumGraph), scratch)


@kernel
def match_tags(
    run: RunModel,
    queries: Queries,
    numbers: Array,
    text: Array,
    words: WordIndex,
    out: Array,
    buffers: Buffers,
) -> None:
    """Improve each spectrum's match with the peptides, targets or decoys, that hold its tags.

    numbers: (n,) indices into `queries`.
    out: (n,) TagMatch records.
    """
    graph, scratch = buffers.graph, buffers.scratch
    for i in range(len(numbers)):
        for charge in range(1, MAX_PRECURSOR_CHARGE + 1):
            if not queries.precursors[numbers[i]].charges >> charge & 1:
                continue
            load_spectrum(buffers.spectrum, queries, numbers[i], charge, run)
            find_nodes(graph, buffers.spectrum, run.rules)
            find_edges(graph, run.rules, scratch.by_mass)
            for cell in range(_SCORED):
                scratch.scored[cell] = 0
            spread = 1  # the 5-mers that start with a tag
            for size in range(MAX_TAG, _SHORTEST_TAG - 1, -1):
                room = _HITS
                for rank in range(best_tags(graph, size, scratch.tags)):
                    first, last, word = read_tag(graph, scratch.tags[rank], size)
                    begin = words.offsets[word * spread] + 0
                    stop = words.offsets[(word + 1) * spread] + 0
                    if stop - begin > room:
                        continue
                    room -= stop - begin
                    scratch.flank[0], scratch.flank[1] = graph.mass[first, 0], graph.mass[last, 1]
                    scratch.reach[0] = min(3.5 * graph.scale[first, 0], 0.8)
                    scratch.reach[1] = min(3.5 * graph.scale[last, 1], 0.8)
                    for slot in range(begin, stop):
                        prefetch(text, words.positions[min(slot + _AHEAD, stop - 1)] + 0)
                        position = words.positions[slot] + 0
                        _extend(text, position, position + size, run.rules, out[i], buffers)
                if out[i].coverage >= _GOOD_COVERAGE:
                    break
                spread *= TAG_LETTERS


@inner
def _extend(
    text: Array, first: int, stop: int, rules: Rules, best: TagMatch, buffers: Buffers
) -> None:
    """Score the peptides around the tag text[first:stop] whose flanks have the right masses."""
    scratch = buffers.scratch
    for position in range(first, stop):
        if not text[position] & CODE:
            return
    rest, reach = scratch.flank[1] - rules.c_term, scratch.reach[1]
    least, most = -reach, reach
    inner_lysines = last_lysine = arginines = cysteines = 0
    while rest >= least and stop - first < MAX_LENGTH:
        for labelling in range(len(scratch.labellings) if rest <= most else 0):
            labels = scratch.labellings[labelling]
            left = rest - inner_lysines * labels[_INNER_LYSINE] - arginines * labels[_ARGININE]
            left -= last_lysine * labels[_LAST_LYSINE]
            for alkylation in range(len(scratch.alkylations)):
                if abs(left - cysteines * scratch.alkylations[alkylation]) <= reach:
                    start = _n_terminus(text, first, labelling, alkylation, rules, scratch)
                    if start and _SHORTEST_PEPTIDE <= stop - start <= MAX_LENGTH:
                        _score(text, start, stop, labelling, alkylation, rules, best, buffers)
                elif not cysteines:
                    break
        code = text[stop] & CODE
        if not code:
            return
        rest -= rules.residue_mass[code]
        least, most = least + scratch.least[code], most + scratch.most[code]
        inner_lysines, last_lysine = inner_lysines + last_lysine, int(code == _K)
        arginines, cysteines = arginines + (code == _R), cysteines + (code == _C)
        stop += 1


@leaf
def _added(scratch: Scratch, code: int, labelling: int, alkylation: int, is_last: bool) -> float:
    """The mass in Da that a labelling and an alkylation add to a residue."""
    if code == _K:
        return float(scratch.labellings[labelling, _LAST_LYSINE if is_last else _INNER_LYSINE])
    if code == _R:
        return float(scratch.labellings[labelling, _ARGININE])
    return float(scratch.alkylations[alkylation]) if code == _C else 0.0


@inner
def _n_terminus(
    text: Array, start: int, labelling: int, alkylation: int, rules: Rules, scratch: Scratch
) -> int:
    """Where the peptide starts if the residues before the tag can make up its flank, or else 0."""
    rest = scratch.flank[0] - rules.n_term - scratch.labellings[labelling, _N_TERM]
    while rest > scratch.reach[0] and text[start - 1] & CODE:
        start -= 1
        code = text[start] & CODE
        rest -= rules.residue_mass[code] + _added(scratch, code, labelling, alkylation, False)
    return start if abs(rest) <= scratch.reach[0] else 0


@inner
def _score(
    text: Array,
    start: int,
    stop: int,
    labelling: int,
    alkylation: int,
    rules: Rules,
    best: TagMatch,
    buffers: Buffers,
) -> None:
    """Score a peptide by its main ions, and keep it if it is the best. The first wins a tie."""
    spectrum, scratch, length = buffers.spectrum, buffers.scratch, stop - start
    n_term = scratch.labellings[labelling, _N_TERM]
    scratch.prefix[0], key, departed = rules.n_term + n_term, start, 0
    for i in range(length):
        code = text[start + i] & CODE
        added = _added(scratch, code, labelling, alkylation, i == length - 1)
        scratch.prefix[i + 1] = scratch.prefix[i] + rules.residue_mass[code] + added
        key = key * 1_000_003 + int(1000 * scratch.prefix[i + 1])
        departed |= int(abs(added) > 0.01) << int(code == _C)
    whole = scratch.prefix[length] + rules.c_term
    cell = (key ^ key >> 20) & (_SCORED - 1)
    is_off = abs(whole + WATER - spectrum.mass) > spectrum.mass_tolerance
    if is_off or scratch.scored[cell] == key:
        return
    scratch.scored[cell] = key
    for rank in range(spectrum.peaks):
        scratch.gain[rank] = 0.0
    score = -_DEPARTURE * (int(abs(n_term) > 0.01) + (departed & 1) + (departed >> 1))
    shown = 0
    for i in range(1, length):
        is_shown = False
        for side in range(2):
            mass = whole - scratch.prefix[i] if side else scratch.prefix[i]
            for slot in range(spectrum.type_count[side]):
                ion = spectrum.types[side, slot]
                mz = (mass + OFFSET[ion]) / CHARGE[ion] + PROTON
                rank = peak_at(spectrum, mz) if ion < MAIN_TYPES else -1
                if rank < 0:
                    continue
                density = error_density(spectrum.mz[rank] - mz, spectrum.scale[rank])
                gain = PEAK_WEIGHT * math.log(1 + spectrum.odds[rank, ion] * density / (length - 1))
                score += max(gain - scratch.gain[rank], 0.0)  # a peak counts once
                scratch.gain[rank] = max(gain, scratch.gain[rank])
                is_shown |= gain > 0.5
        shown += is_shown
    if score > best.score:
        best.start, best.length, best.score = start, length, score
        best.labelling, best.alkylation, best.coverage = labelling, alkylation, shown / (length - 1)
