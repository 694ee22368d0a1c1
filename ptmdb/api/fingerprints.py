"""Comparing mass fingerprints."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ptmdb.api.base import File, StoreBase, listed, listed_paths

if TYPE_CHECKING:
    import pyarrow as pa

    from ptmdb.reports.fingerprints import Fingerprint


class Fingerprints(StoreBase):
    """The methods of `Store` for peptide mass fingerprints."""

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
        from ptmdb.workflows.fingerprint import inputs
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
        from ptmdb.reports.fingerprints import FINGERPRINTS

        return self.sql(f"{FINGERPRINTS} order by fingerprint_id desc")

    def stored_fingerprint(self, fingerprint_id: int) -> Fingerprint:
        """A comparison that `fingerprints` lists."""
        from ptmdb.reports import fingerprints

        return fingerprints.load(self.path, int(fingerprint_id))
