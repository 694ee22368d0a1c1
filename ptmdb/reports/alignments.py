"""Reading stored alignments of de novo sequences."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from ptmdb.errors import PtmdbError
from ptmdb.reports.wording import outline
from ptmdb.store.connection import reading

ALIGNMENTS = """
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

BLOCKS = """
    select psm_id, block, kind, position, start + position - 1 as protein_position, residues,
        denovo, mass, mass_difference, score
    from alignment_blocks join match_alignments using (psm_id)
    where psm_id in ({ids}) order by psm_id, block
"""


@dataclass(frozen=True, repr=False)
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

    def __repr__(self) -> str:
        return outline("Aligned", vars(self))


def load(path: Path, search_id: int) -> Aligned:
    counts = f"""select spectra, accepted, accepted_band, flagged_band from ({ALIGNMENTS})
                 where search_id = {search_id:d}"""
    with reading(path) as connection:
        if (found := connection.execute(counts).fetchone()) is None:
            raise PtmdbError(f"{path} has no alignment with the search_id {search_id}.")
        parts = {
            part: connection.execute(query.format(id=search_id)).to_arrow_table()
            for part, query in _PARTS.items()
        }
    return Aligned(search_id, *found, **parts)
