"""Reading stored comparisons of peptide mass fingerprints."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from ptmdb.errors import PtmdbError
from ptmdb.reports.wording import outline
from ptmdb.store.connection import reading

FINGERPRINTS = """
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


@dataclass(frozen=True, repr=False)
class Fingerprint:
    """One stored comparison, with all that it takes to draw it. Positions count from 1."""

    fingerprint_id: int
    name: str
    proteases: int  # with 1, nothing is confirmed
    proteins: pa.Table  # accession, header, sequence
    digests: pa.Table  # each peak list, with its peaks counted by kind
    coverage: pa.Table  # of each protein in each digest
    peptides: pa.Table  # theoretical; `seen_as` lists the kinds of the peaks assigned to each
    peaks: pa.Table  # each with its kind and its best interpretation
    shifts: pa.Table  # the reported ones, by `rank`
    evidence: pa.Table  # the overlapping and adjacent peptides behind each `rank`
    targets: pa.Table  # the peaks worth an MS/MS
    warnings: tuple[str, ...] = ()  # only on the comparison's own return

    def __repr__(self) -> str:
        return outline("Fingerprint", vars(self))


def load(path: Path, fingerprint_id: int) -> Fingerprint:
    counts = ", ".join(f"count(*) filter (kind = '{k}') as {k}" for k in _KINDS.split())
    about = f"select name, proteases from fingerprints where fingerprint_id = {fingerprint_id:d}"
    with reading(path) as connection:
        if (found := connection.execute(about).fetchone()) is None:
            raise PtmdbError(f"{path} has no comparison of fingerprints {fingerprint_id}.")
        parts = {
            part: connection.execute(
                query.format(id=fingerprint_id, counts=counts)
            ).to_arrow_table()
            for part, query in _PARTS.items()
        }
    return Fingerprint(fingerprint_id, found[0], found[1], **parts)
