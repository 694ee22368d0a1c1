"""The verdicts of an alignment as the rows of the store's tables."""

from collections import defaultdict
from collections.abc import Sequence

from ptmdb.formats import proforma
from ptmdb.search.chemistry.masses import PROTON
from ptmdb.search.chemistry.modifications import C_TERM, N_TERM, FixedModifications
from ptmdb.search.methods.denovo.alignment import block_kind, block_score
from ptmdb.search.methods.denovo.ranking import Verdict
from ptmdb.search.methods.denovo.razor import Match, razor
from ptmdb.search.methods.denovo.rounds import Aligner
from ptmdb.workflows.align.runs import Target

Row = dict[str, object]
Tables = dict[str, list[Row]]

_FRAGMENT_MEASURES = ("matched_peaks", "ion_coverage", "explained_intensity", "fragment_error_ppm")
_RUNNER_UPS = 4


def tables(aligner: Aligner, found: Sequence[tuple[Target, Verdict]]) -> Tables:
    """Rows by table, with the local keys that SearchRecord describes."""
    rows: Tables = defaultdict(list)
    assigned = _proteins(aligner, found, rows["aligned_proteins"])
    for match, (target, verdict) in enumerate(found):
        own = _match_rows(aligner, target, verdict)
        own |= _alignment_rows(aligner, target, verdict, assigned.get(match))
        for table, new in own.items():
            rows[table] += ({"match": match, **row} for row in new)
    for (site, mass), peptides in aligner.learned.items():
        place = {N_TERM: ("A", 0), C_TERM: ("A", 2)}.get(site, (site, 1))
        name = aligner.namer(*place, mass, aligner.settings.tolerance)
        learned = {"site": site, "mass": mass, "name": name and name.name, "peptides": peptides}
        rows["learned_modifications"].append(dict(learned))
    return rows


def _places(aligner: Aligner, verdict: Verdict) -> list[tuple[int, int]]:
    """The proteins and starts of the peptide. A target's places in decoys do not count."""
    first_decoy = aligner.index.proteome.first_decoy
    places = aligner.places[verdict.candidate.peptide]
    return [aligner.protein_of(at) for at in places if (at >= first_decoy) == verdict.is_decoy]


def _proteins(
    aligner: Aligner, found: Sequence[tuple[Target, Verdict]], rows: list[Row]
) -> dict[int, tuple[int, int]]:
    """List the proteins, and give each accepted match's rank and protein. A decoy is ~protein."""
    weights, spectra = aligner.settings.weights, {}
    for match, (target, verdict) in enumerate(found):
        if verdict.opensea_score > weights.accepted:
            form = target.charge, round(verdict.mass + sum(s.mass for s in verdict.reading.shifts))
            # A rival counts as no better than the winner, which may have won by its fragments.
            spectra[match] = {
                ~protein if one.is_decoy else protein: Match(
                    min(one.opensea_score, verdict.opensea_score - 1e-6 * (one is not verdict)),
                    start,
                    start + one.candidate.hit.length,
                    form,
                )
                for one in reversed([verdict, *verdict.rivals])
                for protein, start in reversed(_places(aligner, one))
            }
    assigned: dict[int, tuple[int, int]] = {}
    for rank, group in enumerate(razor(spectra, weights.equally_good), 1):
        first = min(group.proteins, key=lambda key: (key < 0, abs(key)))
        assigned |= dict.fromkeys(group.spectra, (rank, first))
        counts = {
            "score": group.score,
            "spectra": len(group.spectra),
            "accepted_spectra": sum(found[match][1].q_value <= 0.01 for match in group.spectra),
        }
        rows += (
            {"rank": rank, "protein": max(key, ~key), "is_decoy": key < 0, **counts}
            for key in group.proteins
        )
    return assigned


def _peptidoform(verdict: Verdict, fixed: FixedModifications) -> str:
    sequence = verdict.alignment.sequence
    sites = enumerate([N_TERM, *sequence, C_TERM])
    masses = [(at, fixed.on(site)) for at, site in sites if fixed.on(site)]
    placed = [*masses, *((shift.position, shift.mass) for shift in verdict.reading.shifts)]
    return proforma.write(sequence, (proforma.Modification(*one) for one in placed))


def _match_rows(aligner: Aligner, target: Target, verdict: Verdict) -> Tables:
    fixed, alignment, reading = aligner.settings.fixed, verdict.alignment, verdict.reading
    sequence, charge, measures = alignment.sequence, target.charge or 1, verdict.measures
    precursor = ((target.precursor_mz or 0) - PROTON) * charge
    match = {
        "run": target.run,
        "spectrum": target.spectrum,
        "charge": charge,
        "sequence": sequence,
        "peptidoform": _peptidoform(verdict, fixed),
        "peptide_mass": verdict.mass,
        "delta_mass": sum((shift.mass for shift in reading.shifts), 0.0),
        "isotope_error": reading.isotope,
        "precursor_error_ppm": None if reading.error is None else reading.error / precursor * 1e6,
        "is_coisolated": False,
        "termini": alignment.termini,
        "missed_cleavages": alignment.missed_cleavages,
        **{k: None if measures is None else measures[k].item() for k in _FRAGMENT_MEASURES},
        "raw_score": verdict.opensea_score,
        "score_gap": verdict.score - max([0.0, *(rival.score for rival in verdict.rivals)]),
        "is_entrapment": False,
        **{k: getattr(verdict, k) for k in ("score", "psm_class", "is_decoy", "q_value", "pep")},
    }
    residues = f"{sequence[0]}{sequence}{sequence[-1]}".replace("I", "L")
    shifts = list(enumerate(reading.shifts))
    return {
        "matches": [match],
        "match_proteins": [
            {"protein": p, "start": start} for p, start in _places(aligner, verdict)
        ],
        "match_shifts": [
            {
                "shift": number,
                "position": shift.position,
                "residue": None if shift.position is None else residues[shift.position],
                "mass": shift.mass,
                "mass_sd": shift.width / 3,
                "site_probability": shift.sites[0][1] if shift.sites else None,
                "unimod_accession": shift.name and shift.name.accession,
            }
            for number, shift in shifts
        ],
        "shift_sites": [
            {"shift": number, "position": position, "probability": probability}
            for number, shift in shifts
            for position, probability in shift.sites
            if probability >= 0.01
        ],
        "runner_ups": [
            {
                "rank": rank,
                "charge": charge,
                "sequence": rival.alignment.sequence,
                "peptidoform": _peptidoform(rival, fixed),
                "raw_score": rival.opensea_score,
                "is_decoy": rival.is_decoy,
            }
            for rank, rival in enumerate(verdict.rivals[:_RUNNER_UPS], 2)
        ],
    }


def _alignment_rows(
    aligner: Aligner, target: Target, verdict: Verdict, assigned: tuple[int, int] | None
) -> Tables:
    weights, alignment = aligner.settings.weights, verdict.alignment
    read, places = target.reads[verdict.candidate.rank], _places(aligner, verdict)
    rank, key = assigned or (None, None)
    chosen = (place for place in places if key in (place[0], ~place[0]))
    protein, start = next(chosen, places[0])
    second = max([0.0, *(rival.opensea_score for rival in verdict.rivals)])
    summary = {
        "denovo_sequence": read.text,
        "denovo_rank": verdict.candidate.rank + 1,
        "denovo_score": read.score,
        "opensea_score": verdict.opensea_score,
        "delta_score": verdict.opensea_score - second,
        "band": weights.band(verdict.opensea_score),
        "round": verdict.candidate.hit.round,
        "protein": protein,
        "start": start,
        "protein_rank": rank,
    }
    blocks: list[Row] = [
        {
            "block": number,
            "kind": block_kind(alignment, block),
            "position": block.start + 1,
            "residues": alignment.spelling[block.start : block.stop],
            "denovo": alignment.query.spelt(block.first, block.last),
            "mass": sum(alignment.query.masses[block.first : block.last]),
            "mass_difference": round(block.shift, 6) + 0.0,
            "score": block_score(alignment, block, weights),
        }
        for number, block in enumerate(alignment.blocks, 1)
    ]
    return {"match_alignments": [summary], "alignment_blocks": blocks}
