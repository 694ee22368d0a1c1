"""Scoring a peptide's interpretations against its spectrum, with the blind search's score."""

import math
from collections.abc import Sequence

import numpy as np

from ptmdb.search.chemistry.masses import CODES
from ptmdb.search.engine.runs import RunState
from ptmdb.search.kernels.jit import kernel
from ptmdb.search.kernels.records import Array, Record, record, records
from ptmdb.search.limits import MAX_LENGTH, MAX_PRECURSOR_CHARGE, MAX_SHIFTS
from ptmdb.search.methods.denovo.shifts import Namer, Shift, log_prior, named
from ptmdb.search.scoring.fragments import score_fragments
from ptmdb.search.scoring.ions import MAIN_TYPES
from ptmdb.search.scoring.ladder import Ladder, load_peptide
from ptmdb.search.scoring.model import RunModel
from ptmdb.search.scoring.peptidoform import Peptidoform
from ptmdb.search.scoring.priors import Priors
from ptmdb.search.scoring.spectrum import Queries, Spectrum, load_spectrum

_SITE_TEMPER = 0.75  # scales down fragment scores when sites compete, as in the blind search
_KEPT_SITES = 5
_TIE_BREAK = 1e-6  # nats; too little to overrule any evidence
_LEAST_GAIN = 0.5  # nats that an ion must earn to count towards coverage; a judgement


class FragmentMeasures(Record):
    """How well a spectrum's peaks match one peptidoform."""

    score: float  # log-likelihood ratio, in nats
    matched_peaks: int
    ion_coverage: float  # the fraction of cleavages that a main ion shows
    explained_intensity: float  # the matched fraction of the intensity
    fragment_error_ppm: float  # root mean square


class Fragments:
    """Scores peptides against the spectra of one run."""

    def __init__(self, run: RunState) -> None:
        self.run = run
        self._scratch = record(Priors), record(Spectrum), record(Ladder)

    def measure(
        self, number: int, charge: int, sequence: str, options: Sequence[Sequence[Shift]]
    ) -> Array:
        """A FragmentMeasures record for the peptide with each set of shifts."""
        text = np.zeros(MAX_LENGTH + 1, np.uint8)
        text[: len(sequence)] = [CODES[letter] for letter in sequence]
        peptidoforms, out = (
            records(len(options), Peptidoform),
            records(len(options), FragmentMeasures),
        )
        peptidoforms["length"], peptidoforms["prior_index"] = len(sequence), -1
        for i, shifts in enumerate(options):
            placed = sorted((s.position, s.mass) for s in shifts if s.position is not None)
            count = peptidoforms["shifts"][i] = min(len(placed), MAX_SHIFTS)
            peptidoforms["site"][i, :count] = [position for position, _ in placed[:count]]
            peptidoforms["mass"][i, :count] = [mass for _, mass in placed[:count]]
        charge = min(charge, MAX_PRECURSOR_CHARGE)
        run = self.run
        _measure(run.model, run.queries, number, charge, text, peptidoforms, *self._scratch, out)
        return out

    def localise(
        self, number: int, charge: int, sequence: str, shifts: Sequence[Shift], namer: Namer
    ) -> tuple[Shift, ...]:
        """Move each shift to where the fragments and the catalogue put it."""
        placed = list(shifts)
        for k, shift in enumerate(shifts):
            if shift.position is None:
                continue
            others = placed[:k] + placed[k + 1 :]
            free = [at for at in range(len(sequence) + 2) if all(s.position != at for s in others)]
            moves = [named(shift, sequence, [at], namer) for at in free or [shift.position]]
            moves = [m for m in moves if m.name or 0 < (m.position or 0) <= len(sequence)] or [
                shift
            ]
            fits = self.measure(number, charge, sequence, [[*others, move] for move in moves])
            scores = _SITE_TEMPER * fits["score"] + np.array([log_prior(move) for move in moves])
            # Where nothing else decides, the sequencer's place stands.
            scores += _TIE_BREAK * np.array([move.position == shift.position for move in moves])
            weights = np.exp(scores - scores.max())
            order = np.argsort(-weights, kind="stable")[:_KEPT_SITES]
            sites = tuple(
                (moves[i].position or 0, float(weights[i] / weights.sum())) for i in order
            )
            placed[k] = moves[order[0]]._replace(sites=sites)
        return tuple(sorted(placed, key=lambda s: -1 if s.position is None else s.position))


@kernel
def _measure(
    run: RunModel,
    queries: Queries,
    number: int,
    charge: int,
    text: Array,
    peptidoforms: Array,
    priors: Priors,
    spectrum: Spectrum,
    ladder: Ladder,
    out: Array,
) -> None:
    """Score peptidoforms of one peptide against one spectrum.

    text: uint8 (MAX_LENGTH + 1,), the peptide's residue codes and then zeros.
    peptidoforms: (n,) Peptidoform records.
    out: (n,) zeroed FragmentMeasures records, for the results.
    """
    load_spectrum(spectrum, queries, number, charge, run)
    load_peptide(ladder, spectrum, text, run.rules, 0, peptidoforms[0].length)
    for i in range(len(peptidoforms)):
        own, cleavages, squares = out[i], 0, 0.0
        own.score = score_fragments(spectrum, ladder, priors, peptidoforms[i])
        for rank in range(spectrum.peaks):
            if ladder.gain[rank] > 0:
                own.matched_peaks += 1
                own.explained_intensity += spectrum.share[rank]
                squares += (1e6 * ladder.error[rank] / spectrum.mz[rank]) ** 2
                if ladder.ion[rank] < MAIN_TYPES and ladder.gain[rank] > _LEAST_GAIN:
                    cleavages |= 1 << ladder.cleavage[rank]
        for cleavage in range(1, ladder.length):
            own.ion_coverage += (cleavages >> cleavage & 1) / (ladder.length - 1)
        own.fragment_error_ppm = math.sqrt(squares / own.matched_peaks)
