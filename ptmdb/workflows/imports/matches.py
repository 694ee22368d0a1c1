"""Builds the store's tables from the hits of one result file."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ptmdb.formats.results import scores, shifts, sites
from ptmdb.formats.results.fixed import Fixed
from ptmdb.formats.results.hits import Hit
from ptmdb.formats.results.proteins import Locator
from ptmdb.formats.results.scores import ranking_score, score_of
from ptmdb.store import columns
from ptmdb.workflows.imports import error_rates
from ptmdb.workflows.imports.error_rates import ErrorRates
from ptmdb.workflows.outside_results import RUNNER_UPS

# Da, assumed. A shift gets it only if its mass is its entry's own, which tells the findings so.
_ASSUMED_SD = 0.005
_TABLES = ("matches", "match_proteins", "match_shifts", "shift_sites", "runner_ups")

Spectrum = tuple[int, int]  # the run's index in the search, and the spectrum's in the run
_Columns = dict[str, list[Any]]


class Matches(NamedTuple):
    """The tables of a `SearchRecord`, and what the user is told of them."""

    tables: dict[str, pa.Table]
    labels: list[str | None]  # the proteins of each match
    score: str | None
    rates: ErrorRates
    is_open: bool
    decoys: int
    accepted: int
    unplaced: int  # targets whose peptide was found in no protein
    second_peptides: int  # hits of the first rank that gave way to a better one


def build(
    hits: dict[Spectrum, list[Hit]],
    engine: str,
    fixed: Fixed,
    locator: Locator,
    assumed: float | None,
) -> Matches:
    """The best hit of each spectrum becomes its match, and the next ones its runner-ups."""
    top_rank = {spectrum: min(hit.rank for hit in own) for spectrum, own in hits.items()}
    firsts = [hit for key, own in hits.items() for hit in own if hit.rank == top_rank[key]]
    score = ranking_score(firsts)
    raw_score = ranking_score([hit for own in hits.values() for hit in own])
    ranked = {key: _ranked(hits[key], score) for key in sorted(hits)}
    best = [own[0] for own in ranked.values()]
    for hit, *lesser in ranked.values():
        sites.mark_isomers(hit, lesser)
    kind = shifts.precursors(best, engine)
    interpretations = [shifts.interpret(hit, fixed, kind) for hit in best]
    classes = [
        "open" if one.has_open_shift else "modified" if one.shifts else "unshifted"
        for one in interpretations
    ]
    rates = error_rates.estimate(best, classes, score, assumed)
    tables: dict[str, _Columns] = {name: defaultdict(list) for name in _TABLES}
    labels, unplaced = [], 0
    for match, ((run, spectrum), (hit, *lesser)) in enumerate(ranked.items()):
        interpretation, places = interpretations[match], locator.places(hit)
        labels.append(places.label)
        unplaced += not (places.starts or hit.is_decoy)
        _append(
            tables["matches"],
            match=match,
            run=run,
            spectrum=spectrum,
            **_peptide(hit, interpretation),
            peptide_mass=interpretation.peptide_mass,
            delta_mass=math.fsum(shift.mass for shift in interpretation.shifts),
            isotope_error=interpretation.isotope_error,
            precursor_error_ppm=interpretation.error_ppm,
            termini=hit.termini,
            missed_cleavages=hit.missed_cleavages,
            matched_peaks=hit.matched_peaks,
            raw_score=score_of(hit, raw_score),
            score=score_of(hit, score),
            psm_class=classes[match] if rates.origin == "recomputed" else "imported",
            is_entrapment=False,
            q_value=rates.q_values[match],
            pep=hit.scores.get(scores.PEP),
        )
        for protein, start in places.starts:
            _append(tables["match_proteins"], match=match, protein=protein, start=start)
        _append_shifts(tables, match, hit.sequence, interpretation, fixed)
        scored = [other for other in lesser if raw_score in other.scores]
        for rank, other in enumerate(scored[:RUNNER_UPS], 2):
            row = _peptide(other, shifts.interpret(other, fixed, kind))
            value = score_of(other, raw_score)
            _append(tables["runner_ups"], match=match, rank=rank, raw_score=value, **row)
    if not tables["match_proteins"]:  # the store reads this table even when it is empty
        nothing: Any = np.zeros(0, np.int64)
        tables["match_proteins"] = dict.fromkeys(("match", "protein", "start"), nothing)
    passing = zip(best, rates.q_values <= 0.01, strict=True)
    return Matches(
        {name: columns.table(table) for name, table in tables.items()},
        labels,
        score,
        rates,
        is_open=kind.is_open,
        decoys=sum(bool(hit.is_decoy) for hit in best),
        accepted=sum(bool(passes and not hit.is_decoy) for hit, passes in passing),
        unplaced=unplaced,
        second_peptides=len(firsts) - len(best),
    )


def _ranked(hits: list[Hit], score: str | None) -> list[Hit]:
    """Equal hits keep the file's order, so that being a decoy never breaks a tie."""

    def merit(hit: Hit) -> tuple[int, float]:
        return hit.rank, -score_of(hit, score) if score in hit.scores else math.inf

    return sorted(hits, key=merit)


def _peptide(hit: Hit, interpretation: shifts.Interpretation) -> dict[str, Any]:
    return {
        "charge": hit.charge,
        "sequence": hit.sequence,
        "peptidoform": interpretation.peptidoform,
        "is_decoy": bool(hit.is_decoy),
    }


def _append_shifts(
    tables: dict[str, _Columns],
    match: int,
    sequence: str,
    interpretation: shifts.Interpretation,
    fixed: Fixed,
) -> None:
    for number, shift in enumerate(interpretation.shifts):
        position, mass, accession, probability, tied, stated = shift
        key = {"match": match, "shift": number}
        residue = sequence[min(max(position or 1, 1), len(sequence)) - 1].replace("I", "L")
        _append(
            tables["match_shifts"],
            **key,
            position=position,
            residue=None if position is None else residue,
            mass=mass,
            mass_sd=_ASSUMED_SD if shifts.is_exact(mass, accession, fixed) else None,
            site_probability=probability,
            unimod_accession=accession,
        )
        places = dict(stated) or {site: 1 / len(tied) for site in tied}
        if position is not None and probability is not None:
            places[position] = probability
        for site, chance in places.items():
            _append(tables["shift_sites"], **key, position=site, probability=chance)


def _append(table: _Columns, **row: Any) -> None:
    for name, value in row.items():
        table[name].append(value)
