"""Aligning de novo sequences."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from ptmdb.api.base import File, Ids, StoreBase, listed, listed_ids, listed_paths
from ptmdb.summaries import Observer

if TYPE_CHECKING:
    import pyarrow as pa

    from ptmdb.reports.alignments import Aligned


class Alignment(StoreBase):
    """The methods of `Store` for de novo alignments."""

    def align(
        self,
        files: File | Sequence[File],
        fasta: File | Sequence[File],
        *,
        spectra: File | Sequence[File] = (),
        experiment: str = "default",
        sample: str | None = None,
        enzyme: str = "trypsin",
        termini: int = 1,
        fixed: str | Sequence[str] = "57.021464@C",
        variable: str | Sequence[str] = (),
        tolerance: str = "auto",
        fragment_tol: str = "auto",
        min_confidence: float = 50.0,
        weights: Mapping[str, float] | None = None,
        threads: int | None = None,
        observer: Observer | None = None,
    ) -> Aligned:
        """Align de novo sequences to proteins by mass, and store them with the method `align`.

        `observer` gets notes on progress. The store is created if needed, and repeating an
        alignment changes nothing.
        """
        from ptmdb.settings import parse_fixed, parse_tolerance
        from ptmdb.workflows.align.workflow import Options, run_align

        options = Options(
            enzyme=enzyme,
            termini=termini,
            fixed=parse_fixed(listed(fixed)),
            variable=tuple(site for one in listed(variable) for site in parse_fixed([one]).masses),
            tolerance=None if tolerance == "auto" else parse_tolerance(tolerance),
            fragment=None
            if fragment_tol == "auto"
            else parse_tolerance(fragment_tol, "--fragment-tol"),
            min_confidence=float(min_confidence),
            weights=weights or {},
            experiment=experiment,
            sample=sample,
            threads=threads,
        )
        paths = listed_paths(files), listed_paths(fasta), listed_paths(spectra)
        say = (observer or Observer()).note
        return self.stored_alignment(run_align(self.path, *paths, options, say))

    def alignments(self) -> pa.Table:
        """The stored alignments with their counts, the latest first."""
        from ptmdb.reports.alignments import ALIGNMENTS

        return self.sql(f"{ALIGNMENTS} order by search_id desc")

    def stored_alignment(self, search_id: int) -> Aligned:
        """An alignment that `alignments` lists."""
        from ptmdb.reports import alignments

        return alignments.load(self.path, int(search_id))

    def alignment_blocks(self, psm_ids: Ids) -> pa.Table:
        """The blocks of these alignments from left to right: `residues` above `denovo`.

        `kind` is identical, swap, equal mass, gap, modification, substitution, mass shift or
        overhang. Only the last four, and an identical residue that was read as modified, differ
        in mass.
        """
        from ptmdb.reports.alignments import BLOCKS

        return self.sql(BLOCKS.format(ids=", ".join(map(str, listed_ids(psm_ids))) or "null"))
