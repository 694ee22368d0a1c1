"""The PSMs of an alignment as the rows of the store's tables."""

from collections import defaultdict
from collections.abc import Sequence

from ptmdb.formats import proforma
from ptmdb.search.chemistry.masses import PROTON
from ptmdb.search.chemistry.modifications import C_TERM, N_TERM, FixedModifications
from ptmdb.search.methods.denovo.alignment import block_kind, block_score
from ptmdb.search.methods.denovo.ranking import AlignedPsm
from ptmdb.search.methods.denovo.razor import Match, razor
from ptmdb.search.methods.denovo.rounds import Aligner
from ptmdb.workflows.align.runs import Target
from ptmdb.workflows.outside_results import RUNNER_UPS

Row = dict[str, object]
Tables = dict[str, list[Row]]

_FRAGMENT_MEASURES = ("matched_peaks", "ion_coverage", "explained_intensity", "fragment_error_ppm")


def tables(aligner: Aligner, found: Sequence[tuple[Target, AlignedPsm]]) -> Tables:
    """Rows by table, with the local keys that SearchRecord describes."""
    rows: Tables = defaultdict(list)
    assigned = _proteins(aligner, found, rows["aligned_proteins"])
    for match, (target, psm) in enumerate(found):
        own = _match_rows(aligner, target, psm)
        own |= _alignment_rows(aligner, target, psm, assigned.get(match))
        for table, new in own.items():
            rows[table] += ({"match": match, **row} for row in new)
    for (site, mass), peptides in aligner.learned.items():
        place = {N_TERM: ("A", 0), C_TERM: ("A", 2)}.get(site, (site, 1))
        name = aligner.namer(*place, mass, aligner.settings.tolerance)
        learned = {"site": site, "mass": mass, "name": name and name.name, "peptides": peptides}
        rows["learned_modifications"].append(dict(learned))
    return rows


def _places(aligner: Aligner, psm: AlignedPsm) -> list[tuple[int, int]]:
    """The proteins and starts of the peptide. A target's places in decoys do not count."""
    first_decoy = aligner.index.proteome.first_decoy
    places = aligner.places[psm.candidate.peptide]
    return [aligner.protein_of(at) for at in places if (at >= first_decoy) == psm.is_decoy]


def _proteins(
    aligner: Aligner, found: Sequence[tuple[Target, AlignedPsm]], rows: list[Row]
) -> dict[int, tuple[int, int]]:
    """List the proteins, and give each accepted match's rank and protein. A decoy is ~protein."""
    weights, spectra = aligner.settings.weights, {}
    for match, (target, psm) in enumerate(found):
        if psm.opensea_score > weights.accepted:
            charge_and_mass = (
                target.charge,
                round(psm.mass + sum(s.mass for s in psm.interpretation.shifts)),
            )
            # A runner-up counts as no better than the winner, which may have won by its fragments.
            spectra[match] = {
                ~protein if one.is_decoy else protein: Match(
                    min(one.opensea_score, psm.opensea_score - 1e-6 * (one is not psm)),
                    start,
                    start + one.candidate.hit.length,
                    charge_and_mass,
                )
                for one in reversed([psm, *psm.runners_up])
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


def _peptidoform(psm: AlignedPsm, fixed: FixedModifications) -> str:
    sequence = psm.alignment.sequence
    sites = enumerate([N_TERM, *sequence, C_TERM])
    masses = [(at, fixed.on(site)) for at, site in sites if fixed.on(site)]
    placed = [*masses, *((shift.position, shift.mass) for shift in psm.interpretation.shifts)]
    return proforma.write(sequence, (proforma.Modification(*one) for one in placed))


def _match_rows(aligner: Aligner, target: Target, psm: AlignedPsm) -> Tables:
    fixed, alignment, interpretation = aligner.settings.fixed, psm.alignment, psm.interpretation
    error = interpretation.error
    sequence, charge, measures = alignment.sequence, target.charge or 1, psm.measures
    precursor = ((target.precursor_mz or 0) - PROTON) * charge
    match = {
        "run": target.run,
        "spectrum": target.spectrum,
        "charge": charge,
        "sequence": sequence,
        "peptidoform": _peptidoform(psm, fixed),
        "peptide_mass": psm.mass,
        "delta_mass": sum((shift.mass for shift in interpretation.shifts), 0.0),
        "isotope_error": interpretation.isotope,
        "precursor_error_ppm": None if error is None else error / precursor * 1e6,
        "is_coisolated": False,
        "termini": alignment.termini,
        "missed_cleavages": alignment.missed_cleavages,
        **{
            k: None if measures is None else getattr(measures, k).item() for k in _FRAGMENT_MEASURES
        },
        "raw_score": psm.opensea_score,
        "score_gap": psm.score - max([0.0, *(runner_up.score for runner_up in psm.runners_up)]),
        "is_entrapment": False,
        **{k: getattr(psm, k) for k in ("score", "psm_class", "is_decoy", "q_value", "pep")},
    }
    residues = f"{sequence[0]}{sequence}{sequence[-1]}".replace("I", "L")
    shifts = list(enumerate(interpretation.shifts))
    return {
        "matches": [match],
        "match_proteins": [{"protein": p, "start": start} for p, start in _places(aligner, psm)],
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
                "sequence": runner_up.alignment.sequence,
                "peptidoform": _peptidoform(runner_up, fixed),
                "raw_score": runner_up.opensea_score,
                "is_decoy": runner_up.is_decoy,
            }
            for rank, runner_up in enumerate(psm.runners_up[:RUNNER_UPS], 2)
        ],
    }


def _alignment_rows(
    aligner: Aligner, target: Target, psm: AlignedPsm, assigned: tuple[int, int] | None
) -> Tables:
    weights, alignment = aligner.settings.weights, psm.alignment
    read, places = target.reads[psm.candidate.rank], _places(aligner, psm)
    rank, key = assigned or (None, None)
    chosen = (place for place in places if key in (place[0], ~place[0]))
    protein, start = next(chosen, places[0])
    second = max([0.0, *(runner_up.opensea_score for runner_up in psm.runners_up)])
    summary = {
        "denovo_sequence": read.text,
        "denovo_rank": psm.candidate.rank + 1,
        "denovo_score": read.score,
        "opensea_score": psm.opensea_score,
        "delta_score": psm.opensea_score - second,
        "band": weights.band(psm.opensea_score),
        "round": psm.candidate.hit.round,
        "protein": protein,
        "start": start,
        "protein_rank": rank,
    }
    blocks: list[Row] = [
        {
            "block": number,
            "kind": block_kind(alignment, block),
            "position": block.start + 1,
            "residues": alignment.protein_letters[block.start : block.stop],
            "denovo": alignment.query.notation(block.first, block.last),
            "mass": sum(alignment.query.masses[block.first : block.last]),
            "mass_difference": round(block.shift, 6) + 0.0,
            "score": block_score(alignment, block, weights),
        }
        for number, block in enumerate(alignment.blocks, 1)
    ]
    return {"match_alignments": [summary], "alignment_blocks": blocks}
