"""A few matches of each shift peak with their spectra, beside the same peptides unshifted.

The earliest matches are taken, so the sample hardly changes as a store grows.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from ptmdb.findings import sampled_spectra
from ptmdb.findings.sampled_spectra import among
from ptmdb.search.chemistry.masses import ISOTOPE, RESIDUE_MASSES
from ptmdb.search.chemistry.modifications import C_TERM, N_TERM, FixedModifications
from ptmdb.search.inference.fragments import Fragments
from ptmdb.search.kernels.records import Array
from ptmdb.store import rows

FLANK = 3  # residues of the protein on each side of the peptide
_MOST_PEAKS = 150  # of a spectrum; the rest are mostly noise
_UNKNOWN_TOLERANCE = 0.05  # Da, where an imported search gives none

# Overlapping peptides share fragments, so each protein position comes once before any repeats.
_CHOSEN = """
    create or replace temp table sampled as
    select peak_id, peptide_key, first_match & ((1::bigint << 48) - 1) as psm_id, repeat,
        protein_id, start, length
    from (
        select *, row_number() over (
            partition by peak_id, protein_id, start + coalesce(residue_number, 0)
            order by first_match, peptide_key) as repeat
        from (
            select peak_id, size, peptide_key, min(first_match) as first_match,
                arg_min(residue_number, first_match * 256 + coalesce(residue_number, 0))
                    as residue_number
            from placed join incoming using (peak_id) group by all
        )
        left join peptide_leads using (peptide_key)
    )
    qualify row_number() over (partition by peak_id order by repeat, first_match) <= size
"""
_SAMPLED = f"""
    select peak_id, psm_id, repeat = 1,
        coalesce(sequence[greatest(start - {FLANK}, 1):start - 1], ''),
        coalesce(substring(sequence, start + length, {FLANK}), ''), first_doubly, first_other
    from sampled left join proteins using (protein_id)
    left join (from peptidoform_aggregates where shifts = 0) using (peptide_key)
    order by peak_id, repeat, psm_id
"""
_MATCHES = """
    select psm_id, spectrum_id, search_id, sequence, charge, coalesce(isotope_error, 0),
        if(has_ion_trap_tolerance, ion_trap_tolerance, fragment_tolerance),
        if(has_ion_trap_tolerance, 'Da', fragment_unit),
        if(has_ion_trap_tolerance, ion_trap_offset, fragment_offset), activation
    from matches join search_runs using (search_id, run_id) where {among}
"""
_SHIFTS = """
    select psm_id, residue_number, mass, peak_id
    from shift_evidence left join peak_keys using (mass_key) where {among} order by psm_id, shift
"""
_FIXED = (
    "select search_id, list((site, mass) order by site, mass) from fixed_modifications group by 1"
)


@dataclass(frozen=True)
class SampledMatch:
    """One shift of one match."""

    sequence: str  # with L for I
    before: str  # in the protein
    after: str
    fixed: FixedModifications
    site: int | None  # the index of its residue
    mass: float
    others: tuple[tuple[int | None, float], ...]  # the site and mass of the match's other shifts
    is_new_site: bool  # no earlier match of the sample has this protein position
    spectrum: Fragments
    unshifted: Fragments | None  # a spectrum of the peptide with no shift

    @cached_property
    def masses(self) -> Array:
        """Of each residue, with all that is placed on it but this shift."""
        masses = residue_masses(self.sequence, self.fixed)
        for site, mass in self.others:
            masses[site or 0] += mass * (site is not None)
        masses.flags.writeable = False
        return masses


class _Match(NamedTuple):
    spectrum_id: int
    search_id: int
    sequence: str
    charge: int
    isotope_error: int
    tolerance: float | None
    unit: str | None
    offset: float | None
    activation: str | None


def residue_masses(sequence: str, fixed: FixedModifications) -> Array:
    """With the fixed modifications, those of the termini included. An unknown letter has none."""
    masses = _masses_by_letter(fixed)[np.frombuffer(sequence.encode("ascii", "replace"), np.uint8)]
    masses[0] += fixed.on(N_TERM)
    masses[-1] += fixed.on(C_TERM)
    return np.asarray(masses)


@cache
def _masses_by_letter(fixed: FixedModifications) -> Array:
    return np.array([RESIDUE_MASSES.get(chr(code), 0) + fixed.on(chr(code)) for code in range(128)])


def sample(
    connection: DuckDBPyConnection, sizes: Mapping[int, int]
) -> dict[int, list[SampledMatch]]:
    """For each `peak_id`, a match of each of up to so many peptides. Reads the table `placed`."""
    found: dict[int, list[SampledMatch]] = {peak_id: [] for peak_id in sizes}
    if not sizes:
        sampled_spectra.keep(connection, set())
        return found
    rows.consume(connection, _CHOSEN, {"peak_id": list(sizes), "size": list(sizes.values())})
    chosen = connection.execute(_SAMPLED).fetchall()
    query = _MATCHES.format(
        among=among("psm_id", (n for row in chosen for n in (row[1], *row[-2:])))
    )
    matches = {psm_id: _Match(*row) for psm_id, *row in connection.execute(query).fetchall()}
    fixed: dict[int, FixedModifications] = defaultdict(FixedModifications)
    for search_id, masses in connection.execute(_FIXED).fetchall():
        fixed[search_id] = FixedModifications(tuple(masses))
    shifts = defaultdict(list)
    query = _SHIFTS.format(among=among("psm_id", (row[1] for row in chosen)))
    for psm_id, number, mass, peak_id in connection.execute(query).fetchall():
        shifts[psm_id].append((peak_id, number and number - 1, mass))

    def partner(own: _Match, candidates: Iterable[int | None]) -> int | None:
        """One with the same fixed modifications, and if possible the same charge."""
        alike = [c for c in candidates if c and fixed[matches[c].search_id] == fixed[own.search_id]]
        return min(alike, key=lambda c: matches[c].charge != own.charge, default=None)

    partners = {row[1]: partner(matches[row[1]], row[-2:]) for row in chosen}
    needed = {psm_id for pair in partners.items() for psm_id in pair if psm_id is not None}
    stored = sampled_spectra.keep(connection, {matches[psm_id].spectrum_id for psm_id in needed})
    spectra = {n: _fragments(matches[n], *stored[matches[n].spectrum_id]) for n in needed}
    for peak_id, psm_id, is_new_site, before, after, *_ in chosen:
        match, unshifted = matches[psm_id], partners[psm_id]
        own, *others = sorted(shifts[psm_id], key=lambda shift: shift[0] != peak_id)
        found[peak_id].append(
            SampledMatch(
                _fold(match.sequence),
                _fold(before),
                _fold(after),
                fixed[match.search_id],
                site=own[1],
                mass=own[2],
                others=tuple(shift[1:] for shift in others),
                is_new_site=is_new_site,
                spectrum=spectra[psm_id],
                unshifted=None if unshifted is None else spectra[unshifted],
            )
        )
    return found


def _fold(residues: str) -> str:
    return residues.replace("I", "L").replace("J", "L")


def _fragments(
    match: _Match, precursor_mz: float, activation: str | None, mz: Array, intensity: Array
) -> Fragments:
    kept = np.argsort(-intensity, kind="stable")[:_MOST_PEAKS]
    kept = kept[np.argsort(mz[kept], kind="stable")]
    is_ppm = match.unit == "ppm" and bool(match.tolerance)
    tolerance, offset = match.tolerance or _UNKNOWN_TOLERANCE, match.offset or 0.0
    charge = max(match.charge, 1)
    return Fragments(
        mz[kept] / (1 + 1e-6 * offset) if is_ppm else mz[kept] - offset,
        intensity[kept].astype(float),
        precursor_mz - match.isotope_error * ISOTOPE / charge,
        charge,
        activation or match.activation or "",
        ppm=tolerance * is_ppm,
        daltons=tolerance * (not is_ppm),
    )
