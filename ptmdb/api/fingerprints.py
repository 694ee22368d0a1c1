"""Comparing mass fingerprints."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ptmdb.api.base import File, StoreBase, listed, listed_paths
from ptmdb.errors import PtmdbError

if TYPE_CHECKING:
    import pyarrow as pa


_LIST = """
    select
        fingerprint_id,
        name,
        (
            select string_agg(accession, ';' order by position)
            from database_proteins as listed join proteins using (protein_id)
            where listed.database_id = f.database_id
        ) as proteins,
        (
            select string_agg(enzyme, ';' order by digest)
            from fingerprint_digests as d where d.fingerprint_id = f.fingerprint_id
        ) as enzymes,
        proteases,
        (
            select count(*) from fingerprint_shifts as s where s.fingerprint_id = f.fingerprint_id
        ) as shifts,
        settings
    from fingerprints as f
"""
_PARTS = {
    "proteins": """
        select accession, header, sequence
        from fingerprints
        join database_proteins using (database_id)
        join proteins using (protein_id)
        where fingerprint_id = {id} order by position""",
    "digests": """
        select digest, d.enzyme, path, count(*) as peaks, {counts}
        from fingerprint_digests as d join fingerprint_peaks using (fingerprint_id, digest)
        where fingerprint_id = {id} group by all order by digest""",
    "coverage": """
        select * exclude (fingerprint_id) from fingerprint_coverage
        where fingerprint_id = {id} order by digest, accession""",
    "peptides": """
        select digest, enzyme, accession, start, stop, proteins.sequence[start:stop] as sequence,
            mz, missed_cleavages, coalesce(seen.kinds, []) as seen_as
        from fingerprint_peptides
        join fingerprint_digests using (fingerprint_id, digest)
        join proteins using (protein_id)
        left join (
            select fingerprint_id, digest, protein_id, start, stop,
                list_sort(list(distinct kind)) as kinds
            from fingerprint_peak_readings group by all
        ) as seen using (fingerprint_id, digest, protein_id, start, stop)
        where fingerprint_id = {id} order by digest, accession, start, stop""",
    "peaks": """
        select * exclude (fingerprint_id) from fingerprint_peaks
        where fingerprint_id = {id} order by peak""",
    "shifts": """
        select * exclude (fingerprint_id, fingerprint, protein_id) from fingerprint_shifts
        where fingerprint_id = {id} order by rank""",
    "evidence": """
        select rank, digest, enzyme, peak, mz, shifts.accession, e.start, e.stop, e.shift, role
        from fingerprint_shifts as shifts
        join fingerprint_evidence as e using (fingerprint_id, rank)
        join fingerprint_peaks using (fingerprint_id, peak)
        where fingerprint_id = {id} order by rank, digest, e.start, peak""",
    "targets": """
        select * exclude (fingerprint_id) from fingerprint_targets
        where fingerprint_id = {id} order by rank, digest, mz""",
}
_KINDS = "unmodified shifted unconfirmed irregular autolysis contaminant unexplained"


@dataclass(frozen=True)
class Fingerprint:
    """One stored comparison, with all that it takes to draw it. Positions count from 1."""

    fingerprint_id: int
    name: str
    proteases: int  # with 1, nothing is confirmed
    proteins: pa.Table  # accession, header, sequence
    digests: pa.Table  # each peak list, with its peaks counted by kind
    coverage: pa.Table  # of each protein in each digest
    peptides: pa.Table  # theoretical; `seen_as` lists the kinds of the peaks read as each
    peaks: pa.Table  # each with its kind and its best reading
    shifts: pa.Table  # the reported ones, by `rank`
    evidence: pa.Table  # the overlapping and adjacent peptides behind each `rank`
    targets: pa.Table  # the peaks worth an MS/MS
    warnings: tuple[str, ...] = ()  # only on the comparison's own return


class Fingerprints(StoreBase):
    """A part of `Store`."""

    def fingerprint(
        self,
        digests: Mapping[str, File] | Sequence[tuple[str, File]],
        fasta: File | Sequence[File],
        *,
        proteins: str | Sequence[str] = (),
        name: str | None = None,
        tolerance: str = "50ppm",
        shift_tolerance: str | None = None,
        unimod_tolerance: str | None = None,
        filter_tolerance: str | None = None,
        fixed: str | Sequence[str] = "57.021464@C",
        missed_cleavages: int = 1,
        threshold: float = 0.9,
        min_shift: float = -200.0,
        max_shift: float = 200.0,
        classes: str | Sequence[str] = (),
        max_modifications: int = 2,
        contaminants: File | Sequence[File] = (),
        max_expected: float = 2.0,
    ) -> Fingerprint:
        """Find equal mass shifts in the peak lists (MH+) of a protein's digests, and store them.

        `digests` pairs each enzyme with its file. The other tolerances default to `tolerance`.
        The store is created if needed, and repeating a comparison changes nothing.
        """
        from ptmdb.search.methods.fingerprint.model import Settings
        from ptmdb.settings import parse_fixed, parse_tolerance
        from ptmdb.workflows.fingerprint import inputs as inputs
        from ptmdb.workflows.fingerprint.workflow import run_fingerprint

        masses, sequences = inputs.contaminants(listed_paths(contaminants))
        settings = Settings(
            peptide_tolerance=parse_tolerance(tolerance),
            filter_tolerance=parse_tolerance(filter_tolerance or tolerance, "--filter-tolerance"),
            shift_tolerance=parse_tolerance(shift_tolerance or tolerance, "--shift-tolerance"),
            unimod_tolerance=parse_tolerance(unimod_tolerance or tolerance, "--unimod-tolerance"),
            fixed=parse_fixed(listed(fixed)),
            threshold=float(threshold),
            min_shift=float(min_shift),
            max_shift=float(max_shift),
            missed_cleavages=missed_cleavages,
            max_modifications=max_modifications,
            max_expected=float(max_expected),
            contaminant_masses=masses,
            contaminant_proteins=sequences,
        )
        pairs = digests.items() if isinstance(digests, Mapping) else digests
        fingerprint_id, warnings = run_fingerprint(
            self.path,
            [(enzyme, Path(file)) for enzyme, file in pairs],
            inputs.chosen_proteins(listed_paths(fasta), listed(proteins)),
            settings,
            listed(classes),
            name,
        )
        return replace(self.stored_fingerprint(fingerprint_id), warnings=tuple(warnings))

    def fingerprints(self) -> pa.Table:
        """The stored comparisons, the latest first."""
        return self.sql(f"{_LIST} order by fingerprint_id desc")

    def stored_fingerprint(self, fingerprint_id: int) -> Fingerprint:
        """A comparison that `fingerprints` lists."""
        from ptmdb.store.connection import reading

        number = int(fingerprint_id)
        counts = ", ".join(f"count(*) filter (kind = '{k}') as {k}" for k in _KINDS.split())
        with reading(self.path) as connection:
            about = f"select name, proteases from fingerprints where fingerprint_id = {number}"
            if (found := connection.execute(about).fetchone()) is None:
                raise PtmdbError(f"{self.path} has no comparison of fingerprints {number}.")
            parts = {
                part: connection.execute(query.format(id=number, counts=counts)).to_arrow_table()
                for part, query in _PARTS.items()
            }
        return Fingerprint(number, found[0], found[1], **parts)
