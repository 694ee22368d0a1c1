"""Aligning de novo sequences."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ptmdb.api.base import File, Ids, StoreBase, listed, listed_ids, listed_paths
from ptmdb.errors import PtmdbError
from ptmdb.summaries import Observer

if TYPE_CHECKING:
    import pyarrow as pa

_SEARCHES = """
    with sizes as (
        select search_id, string_agg(runs.name, ';' order by run_id) as runs,
            string_agg(distinct experiments.name, ';' order by experiments.name) as experiment,
            sum(spectra_searched)::bigint as spectra
        from search_runs join runs using (run_id) join samples using (sample_id)
        join experiments using (experiment_id)
        group by search_id
    ),
    outcomes as (
        select search_id,
            count(*) filter (not is_decoy and q_value <= 0.01) as accepted,
            count(*) filter (not is_decoy and band = 'accepted') as accepted_band,
            count(*) filter (not is_decoy and band = 'flagged') as flagged_band
        from match_alignments join matches using (psm_id) group by search_id
    )
    select search_id, experiment, runs, spectra, coalesce(accepted, 0) as accepted,
        coalesce(accepted_band, 0) as accepted_band, coalesce(flagged_band, 0) as flagged_band,
        settings
    from searches join sizes using (search_id) left join outcomes using (search_id)
    where method = 'align'
"""
_PARTS = {
    "alignments": """
        select * exclude (search_id) from alignments
        where search_id = {id} order by opensea_score desc, psm_id""",
    "proteins": """
        select rank, string_agg(accession, ';' order by accession) as accessions,
            arg_min(header, accession) as header, score, spectra, accepted_spectra
        from aligned_proteins join proteins using (protein_id)
        where search_id = {id} and not is_decoy group by all order by rank""",
    "learned": """
        select site, mass, name, peptides from learned_modifications
        where search_id = {id} order by peptides desc, site, mass""",
}
_BLOCKS = """
    select psm_id, block, kind, position, start + position - 1 as protein_position, residues,
        denovo, mass, mass_difference, score
    from alignment_blocks join match_alignments using (psm_id)
    where psm_id in ({ids}) order by psm_id, block
"""


@dataclass(frozen=True)
class Aligned:
    """One stored alignment of de novo sequences."""

    search_id: int
    spectra: int
    accepted: int  # targets at 1% FDR
    accepted_band: int  # targets by OpenSea's score, whatever their q-value
    flagged_band: int
    alignments: pa.Table  # the best of each spectrum, decoys included
    proteins: pa.Table  # the targets that Occam's razor keeps, by `rank`
    learned: pa.Table  # the modifications of the second round


class Alignment(StoreBase):
    """A part of `Store`."""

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
        return self.sql(f"{_SEARCHES} order by search_id desc")

    def stored_alignment(self, search_id: int) -> Aligned:
        """An alignment that `alignments` lists."""
        from ptmdb.store.connection import reading

        number = int(search_id)
        counts = f"""select spectra, accepted, accepted_band, flagged_band from ({_SEARCHES})
                     where search_id = {number}"""
        with reading(self.path) as connection:
            if (found := connection.execute(counts).fetchone()) is None:
                raise PtmdbError(f"{self.path} has no alignment with the search_id {number}.")
            parts = {
                part: connection.execute(query.format(id=number)).to_arrow_table()
                for part, query in _PARTS.items()
            }
        return Aligned(number, *found, **parts)

    def alignment_blocks(self, psm_ids: Ids) -> pa.Table:
        """The blocks of these alignments from left to right: `residues` above `denovo`.

        `kind` is identical, swap, equal mass, gap, modification, substitution, mass shift or
        overhang. Only the last four, and an identical residue that was read as modified, differ
        in mass.
        """
        return self.sql(_BLOCKS.format(ids=", ".join(map(str, listed_ids(psm_ids))) or "null"))
