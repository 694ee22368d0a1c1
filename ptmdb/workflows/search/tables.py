"""The results of a batch as the Arrow tables that the store takes."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from ptmdb.formats.proteins.fasta import Proteins
from ptmdb.search.chemistry.modifications import CatalogueSite
from ptmdb.search.engine.results import Results
from ptmdb.search.engine.spelling import Speller, Texts
from ptmdb.search.fdr.features import CLASSES
from ptmdb.search.index.proteome import Proteome
from ptmdb.search.kernels.records import Array
from ptmdb.search.limits import MAX_SHIFTS
from ptmdb.search.scoring.peptidoform import UNPLACED
from ptmdb.store import columns

TABLES = ("matches", "match_proteins", "match_shifts", "shift_sites", "runner_ups")
_LEAST_SITE_PROBABILITY = 0.005


def _column(texts: Texts) -> pa.Array:
    return pa.Array.from_buffers(
        pa.large_string(), len(texts.offsets) - 1, [None, *map(pa.py_buffer, texts)]
    )


def result_tables(
    results: Results, proteome: Proteome, speller: Speller, catalogue: Sequence[CatalogueSite]
) -> dict[str, pa.Table]:
    best, evidence, places = results.peptidoforms[:, 0], results.evidence, results.places
    sequences, proformas = speller.spell(best)
    is_shift = np.arange(MAX_SHIFTS) < best["shifts"][:, None]
    is_coisolated = best["coisolated_charge"] > 0
    error = 1e6 * evidence["precursor_error"] / evidence["peptide_mass"]
    matches = {
        "match": np.arange(len(best)),
        "run": results.run,
        "spectrum": results.spectrum,
        "rank": results.rank,
        "charge": np.where(is_coisolated, best["coisolated_charge"], best["charge"]),
        "sequence": _column(sequences),
        "peptidoform": _column(proformas),
        "peptide_mass": evidence["peptide_mass"],
        "delta_mass": np.where(is_shift, best["mass"], 0.0).sum(1),
        "isotope_error": best["isotope"],
        "precursor_error_ppm": np.where(is_coisolated, np.nan, error),
        "fragment_error_ppm": evidence["fragment_error_ppm"],
        "is_coisolated": is_coisolated,
        "termini": evidence["termini"],
        "missed_cleavages": evidence["missed_cleavages"],
        "matched_peaks": evidence["matched_peaks"],
        "ion_coverage": evidence["cleavages"] / (best["length"] - 1),
        "explained_intensity": evidence["explained_intensity"],
        "raw_score": best["score"],
        "score_gap": best["score"]
        - np.maximum(evidence["runner_up_score"], np.minimum(best["score"], 0)),
        "score": results.score,
        "psm_class": np.array(CLASSES)[results.classes],
        "is_decoy": best["start"] >= proteome.first_decoy,
        "is_entrapment": (best["start"] >= proteome.block) & (best["start"] < proteome.first_decoy),
        "is_near_miss": results.is_near_miss,
        "q_value": results.q_value,
        "pep": results.pep,
    }
    protein = np.searchsorted(proteome.starts, places["start"], "right") - 1
    start = places["start"] - proteome.starts[protein] + 1
    found = (
        matches,
        {"match": places["peptide"], "protein": protein, "start": start},
        _shifts(results, is_shift, sequences, catalogue),
        _sites(results, is_shift),
        _runner_ups(results, proteome, speller),
    )
    return {name: columns.table(table) for name, table in zip(TABLES, found, strict=True)}


def with_runs(matches: pa.Table, resolutions: Sequence[int]) -> pa.Table:
    """The matches by run, where the engine took each resolution of a mixed run for a run.

    `resolutions` has the number of them in each run. An ion trap's is the second.
    """
    searched_as = np.array(matches["run"].to_pylist(), np.int64)
    run = np.repeat(np.arange(len(resolutions)), resolutions)
    is_second = np.diff(run, prepend=-1) == 0
    return matches.set_column(
        matches.column_names.index("run"), "run", columns.column(run[searched_as])
    ).append_column("has_ion_trap_tolerance", columns.column(is_second[searched_as]))


def own_places(places: pa.Table, proteins: Proteins) -> pa.Table:
    """Without the places in added contaminants of the peptides that a user's protein holds."""
    found = {name: np.array(places[name].to_pylist(), np.int64) for name in places.column_names}
    is_own = found["protein"] < len(proteins.accessions) - proteins.added_contaminants
    is_kept = is_own | ~np.isin(found["match"], found["match"][is_own])
    return columns.table({name: values[is_kept] for name, values in found.items()})


def _shifts(
    results: Results, is_shift: Array, sequences: Texts, catalogue: Sequence[CatalogueSite]
) -> dict[str, object]:
    best, (match, shift) = results.peptidoforms[:, 0], np.nonzero(is_shift)
    site = best["site"][is_shift].astype(np.int16)
    probability = results.evidence["sites"]["probability"][:, :, 0][is_shift]
    # A terminus is shown by its residue.
    letter = np.clip(site, 1, best["length"][match]) - 1
    residues = sequences.data[sequences.offsets[match] + letter].tobytes().decode()
    accessions = [catalogue[i].accession if i >= 0 else "" for i in results.entries[is_shift]]
    return {
        "match": match,
        "shift": shift,
        "position": np.ma.MaskedArray(site, site == UNPLACED),
        "residue": [
            None if at == UNPLACED else "L" if residue in "IJ" else residue
            for at, residue in zip(site.tolist(), residues, strict=True)
        ],
        "mass": best["mass"][is_shift],
        "mass_sd": best["sd"][is_shift],
        "site_probability": np.where(site == UNPLACED, np.nan, probability),
        "neutral_loss": np.ma.masked_equal(results.losses[is_shift], 0.0),
        "unimod_accession": [name if name.startswith("UNIMOD:") else None for name in accessions],
    }


def _sites(results: Results, is_shift: Array) -> dict[str, object]:
    table = results.evidence["sites"]
    is_kept = table["probability"] >= _LEAST_SITE_PROBABILITY
    is_kept[:, :, 0] = True
    is_kept &= is_shift[:, :, None] & (table["site"] != UNPLACED)
    match, shift, _ = np.nonzero(is_kept)
    return {
        "match": match,
        "shift": shift,
        "position": table["site"][is_kept],
        "probability": table["probability"][is_kept],
    }


def _runner_ups(results: Results, proteome: Proteome, speller: Speller) -> dict[str, object]:
    match, rank = np.nonzero(results.peptidoforms["length"][:, 1:])
    peptidoforms = results.peptidoforms[match, rank + 1]
    sequences, proformas = speller.spell(peptidoforms)
    return {
        "match": match,
        "rank": rank + 2,
        "charge": peptidoforms["charge"],
        "sequence": _column(sequences),
        "peptidoform": _column(proformas),
        "raw_score": peptidoforms["score"],
        "is_decoy": peptidoforms["start"] >= proteome.first_decoy,
    }
