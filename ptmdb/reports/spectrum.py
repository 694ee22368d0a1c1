"""One stored match with its spectrum, whose peaks any peptidoform can annotate."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from ptmdb.errors import PtmdbError
from ptmdb.formats import proforma
from ptmdb.search.chemistry.masses import PROTON, RESIDUE_MASSES
from ptmdb.search.spectra import annotation, gaps, other_ions
from ptmdb.store.connection import reading

_UNKNOWN_TOLERANCE = 0.05  # Da, where an imported search gives none
_LEAST_SHIFT = 0.002  # Da: a peptidoform's masses are rounded
_LONGEST = 200  # residues
_SAME_SHIFT = 0.02  # Da: a judgement, loose enough for a mass typed with two decimals
# Residues, shift and loss in Da: H3PO4 from phospho, and CH3SOH from oxidised methionine.
_KNOWN_LOSSES = (("ST", 79.96633, 97.97690), ("M", 15.99491, 63.99829))
_MATCH = """
    select * from psms_of_ranks(1, 2) where psm_id = {psm_id}
        and spectrum_id = (select spectrum_id from matches where psm_id = {psm_id})
"""
_PEAKS = """
    select mz, intensity, if(is_trap, ion_trap_tolerance, fragment_tolerance),
        if(is_trap, 'Da', fragment_unit), if(is_trap, ion_trap_offset, fragment_offset),
        coalesce(search_runs.activation, spectra.activation), spectra.activation
    from spectra join search_runs using (run_id),
        (select has_ion_trap_tolerance as is_trap from matches where psm_id = {psm_id})
    where spectrum_id = {spectrum_id} and search_id = {search_id}
"""
_PARTS = {
    "shifts": """
        select shift, position, residue, mass, name, site_probability, neutral_loss, peak_id
        from all_psm_shifts where psm_id = {psm_id} order by shift""",
    "sites": """
        select shift, position, probability from shift_sites
        where psm_id = {psm_id} order by shift, position""",
    "runner_ups": """
        select rank, peptidoform, charge, raw_score, is_decoy from runner_ups
        where psm_id = {psm_id} order by rank""",
    "other_searches": """
        select psm_id, method, search_id, peptidoform, q_value, is_decoy
        from matches join searches using (search_id)
        where spectrum_id = {spectrum_id} and psm_id != {psm_id} order by search_id""",
    "places": """
        select protein_id, accession, gene, shift, start + residue_number - 1 as position,
            sequence[position] as from_residue, to_residue, rival,
            if(to_residue is null, null, substitution_key(protein_id, position, to_residue))
                as substitution_id
        from (select psm_id, peptide_key from match_evidence where psm_id = {psm_id})
        join peptide_leads using (peptide_key) join proteins using (protein_id)
        left join protein_names using (protein_id, accession)
        left join (from shift_evidence where psm_id = {psm_id}) using (psm_id)
        order by shift""",
    "diagnostic_ions": """
        select peak_ions.mz, shift_evidence.mass
        from shift_evidence join peak_keys using (mass_key) join peak_ions using (peak_id)
        where psm_id = {psm_id} order by all""",
}
# For a mirror plot, which is of most use at the same charge and from the same run.
_UNSHIFTED = """
    select psm_id from match_evidence semi join current_searches using (run_id, search_id)
    where shifts = 0 and q_value <= accepted_q() and not is_decoy and psm_id != {psm_id}
        and peptide_key = (select peptide_key from match_evidence where psm_id = {psm_id})
    order by run_id != {run_id}, confidence desc, psm_id limit 20
"""
_SITES = """
    select residue, name, mass, bool_or(is_common) from catalogue_sites
    where residue is not null and classification != 'AA substitution' group by all
"""


@dataclass(frozen=True, repr=False)
class Interpretation:
    """A spectrum annotated with one peptidoform."""

    peptidoform: str
    sequence: str
    charge: int
    shifts: Mapping[int | None, float]  # by position, on top of the fixed modifications
    ions: Sequence[annotation.Ion]  # `peak` is an index into the spectrum, or None if unseen
    tags: Sequence[annotation.Step]
    mass: float
    precursor_error: float  # Da: the precursor's mass less the peptide's
    bonds: frozenset[int]
    explained_intensity: float  # by `ions`
    other_ions: Sequence[other_ions.OtherIon]  # on the peaks that `ions` leave

    def __repr__(self) -> str:
        return (
            f"<Interpretation {self.peptidoform}/{self.charge}: {len(self.bonds)} of "
            f"{len(self.sequence) - 1} bonds, {self.explained_intensity:.0%} of the intensity, "
            f"precursor {self.precursor_error:+.4f} Da>"
        )


@dataclass(frozen=True, repr=False)
class Spectrum:
    """A match, and all that it takes to draw its spectrum."""

    path: Path
    match: Mapping[str, Any]  # its row of `all_psms`
    peaks: annotation.Peaks
    is_tolerance_known: bool
    activation: str | None
    fixed: Mapping[str, float]
    shifts: pa.Table
    sites: pa.Table  # the probability of each position of each shift
    runner_ups: pa.Table
    other_searches: pa.Table
    places: pa.Table  # the protein that counts it, with a row for each shift; empty past q 0.1
    diagnostic_ions: pa.Table  # the `mz` values that go with each shift's `mass` in this store

    @property
    def source(self) -> str:
        """Its run and scan, or its title where the file gave no scan number."""
        scan = self.match["scan"]
        where = self.match["title"] if scan is None else f"scan {scan}"
        return f"{self.match['run']}, {where}" if where else str(self.match["run"])

    def __repr__(self) -> str:
        match = self.match
        q_value = "none" if match["q_value"] is None else f"{match['q_value']:.2g}"
        return (
            f"<Spectrum {match['title']!r} of {match['run']!r}, {len(self.peaks.mz):,} peaks: "
            f"{'decoy ' * match['is_decoy']}{match['peptidoform']}/{match['charge']}, "
            f"q-value {q_value}>"
        )

    def read(self, peptidoform: str | None = None, charge: int | None = None) -> Interpretation:
        """Annotate the peaks with a ProForma peptide, by default the match's own.

        The text names every modification, the fixed ones too, and may end in a charge: `/2`.
        """
        text = peptidoform or self.match["peptidoform"]
        try:
            parsed = proforma.parse(text)
        except ValueError as error:
            raise PtmdbError(f"{error}.") from None
        length = len(parsed.sequence)
        if length > _LONGEST:
            raise PtmdbError(f"A peptide can have {_LONGEST} residues at most, not {length}.")
        for letter in sorted(set(parsed.sequence) - set(RESIDUE_MASSES)):
            if letter != "X" or not self._has_mass_for_each_x(parsed):
                raise PtmdbError(f"{letter} has no one mass. Write a residue, or X[+113.084].")
        charge = parsed.charge or charge or max(self.match["charge"], 1)
        shifts = self._shifts(parsed)
        peptide = self._peptide(parsed, shifts)
        ions = annotation.annotate(self.peaks, peptide, charge, self.activation)
        taken = [ion.peak for ion in ions if ion.peak is not None]
        explained = self.peaks.intensity[taken].sum()
        return Interpretation(
            peptidoform=text,
            sequence=parsed.sequence,
            charge=charge,
            shifts=shifts,
            ions=ions,
            tags=annotation.tags(ions, length),
            mass=peptide.mass,
            precursor_error=(self.match["precursor_mz"] - PROTON) * charge - peptide.mass,
            bonds=frozenset(annotation.bonds(ions, length)),
            explained_intensity=float(explained / (self.peaks.intensity.sum() or 1)),
            other_ions=other_ions.unclaimed(self._other_ions(parsed, peptide, shifts), taken),
        )

    def spell(self, sequence: str, shifts: Sequence[tuple[int | None, float]] = ()) -> str:
        """ProForma for a sequence with the search's fixed modifications and (position, mass)s."""
        placed = [*self._fixed_on(sequence).items(), *shifts]
        return proforma.write(sequence, [proforma.Modification(*pair) for pair in placed])

    def unshifted(self) -> "Spectrum | None":
        """An accepted spectrum of the same peptide without shifts, if the store has one."""
        with reading(self.path) as connection:
            ids = [row[0] for row in connection.execute(_UNSHIFTED.format(**self.match)).fetchall()]
            if not ids:
                return None
            query = f"select psm_id, charge from matches where psm_id in {(*ids, 0)}"
            charges = dict(connection.execute(query).fetchall())
            best = min(ids, key=lambda psm_id: charges[psm_id] != self.match["charge"])
            return _load(connection, self.path, best)

    def gaps(self, mz: Sequence[float], charge: int = 1) -> list[dict[str, Any]]:
        """De novo help: the residues, plain or modified, that fit between neighbours in `mz`."""
        with reading(self.path) as connection:
            sites = [gaps.Site(*row) for row in connection.execute(_SITES).fetchall()]
        found = []
        for left, right in pairwise(sorted(set(mz))):
            gap = (right - left) * charge
            widths = (self.peaks.in_daltons(self.peaks.tolerance, end) for end in (left, right))
            fits = gaps.fits(gap, charge * math.hypot(*widths), self.fixed, sites)
            span = {"from_mz": left, "to_mz": right, "gap": gap}
            found += [span | fit._asdict() for fit in fits]
        return found

    def _other_ions(
        self,
        parsed: proforma.Peptidoform,
        peptide: annotation.Peptide,
        shifts: Mapping[int | None, float],
    ) -> list[other_ions.OtherIon]:
        known = [
            ion["mz"]
            for ion in self.diagnostic_ions.to_pylist()
            if any(abs(mass - ion["mass"]) < _SAME_SHIFT for mass in shifts.values())
        ]
        labels = [*self.fixed.values(), *(one.mass for one in parsed.modifications)]
        found = other_ions.reporters(self.peaks, labels)
        found += other_ions.diagnostic(self.peaks, list(shifts.values()), known)
        if (self.activation or "").upper() != "ETD":  # the others come of collisions
            found += other_ions.immonium(self.peaks, parsed.sequence, peptide)
            found += other_ions.internal(self.peaks, parsed.sequence, peptide)
        return found

    @staticmethod
    def _has_mass_for_each_x(parsed: proforma.Peptidoform) -> bool:
        modified = {one.position for one in parsed.modifications}
        return all(at in modified for at, letter in enumerate(parsed.sequence, 1) if letter == "X")

    def _fixed_on(self, sequence: str) -> dict[int | None, float]:
        sites = ["N-term", *sequence.replace("I", "L").replace("J", "L"), "C-term"]
        return {at: self.fixed[site] for at, site in enumerate(sites) if site in self.fixed}

    def _shifts(self, parsed: proforma.Peptidoform) -> dict[int | None, float]:
        net = {at: -mass for at, mass in self._fixed_on(parsed.sequence).items()}
        for one in parsed.modifications:
            net[one.position] = net.get(one.position, 0.0) + one.mass
        return {at: mass for at, mass in net.items() if abs(mass) > _LEAST_SHIFT}

    def _peptide(
        self, parsed: proforma.Peptidoform, shifts: Mapping[int | None, float]
    ) -> annotation.Peptide:
        length = len(parsed.sequence)
        masses = [RESIDUE_MASSES.get(letter, 0.0) for letter in parsed.sequence]
        index = {at: min(max(at, 1), length) - 1 for at in range(length + 2)}
        for one in parsed.modifications:
            if one.position is not None:
                masses[index[one.position]] += one.mass
        placed = {index[at]: mass for at, mass in shifts.items() if at is not None}
        losses = {
            at: loss
            for at, mass in placed.items()
            if (loss := self._loss(parsed.sequence[at], mass))
        }
        is_shifted = [at in placed for at in range(length)]
        return annotation.Peptide(masses, is_shifted, losses, shifts.get(None, 0.0))

    def _loss(self, residue: str, mass: float) -> float | None:
        """The neutral loss that the search saw for a shift of this mass, or else a known one."""
        for shift in self.shifts.to_pylist():
            if shift["neutral_loss"] and abs(shift["mass"] - mass) < _SAME_SHIFT:
                return float(shift["neutral_loss"])
        for residues, known, loss in _KNOWN_LOSSES:
            if residue in residues and abs(mass - known) < _SAME_SHIFT:
                return loss
        return None


def load(path: Path, psm_id: int) -> Spectrum:
    with reading(path) as connection:
        return _load(connection, path, int(psm_id))


def _load(connection: DuckDBPyConnection, path: Path, psm_id: int) -> Spectrum:
    found = connection.execute(_MATCH.format(psm_id=psm_id)).to_arrow_table().to_pylist()
    if not found:
        raise PtmdbError(f"{path} has no match with the psm_id {psm_id}.")
    match = found[0]
    mz, intensity, width, unit, offset, searched_as, activation = connection.execute(
        _PEAKS.format(**match)
    ).fetchall()[0]
    order = np.argsort(mz, kind="stable")
    accuracy = (width, unit, offset or 0.0) if width else (_UNKNOWN_TOLERANCE, "Da", 0.0)
    peaks = annotation.Peaks(np.array(mz)[order], np.array(intensity)[order], *accuracy)
    fixed = connection.execute(
        f"""select site, sum(mass) from fixed_modifications
            where search_id = {match["search_id"]} group by site"""
    ).fetchall()
    parts = {
        name: connection.execute(query.format(**match)).to_arrow_table()
        for name, query in _PARTS.items()
    }
    # A run can mix activations, so a spectrum's own counts unless the user overrode it.
    query = f"select settings ->> 'activation' from searches where search_id = {match['search_id']}"
    is_overridden = connection.execute(query).fetchall()[0][0] not in (None, "auto")
    activation = searched_as if is_overridden else activation or searched_as
    return Spectrum(path, match, peaks, bool(width), activation, dict(fixed), **parts)
