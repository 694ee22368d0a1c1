"""One protein: its peptides, sites and substitutions, and MODi's protein summary."""

from pathlib import Path

import pyarrow as pa
from duckdb import DuckDBPyConnection

from ptmdb.errors import PtmdbError
from ptmdb.reports.scope import Scope, narrow
from ptmdb.store.connection import reading

_OWN_PEPTIDES = """
    create temp table own_peptides as
    select peptide_key from peptide_leads where protein_id in ({})
"""
_PARTS = {
    "protein": """
        select accession, header, sequence, gene, protein_name, entry_name, gene_source, protein_id
        from proteins left join protein_names using (protein_id, accession)
        where protein_id = {protein_id}""",
    "peptides": """
        select places.start, places.start + places.length - 1 as stop,
            substring(own.sequence, places.start, places.length) as sequence, psms,
            psms - unshifted_psms as shifted_psms, is_unique, leader.accession as counted_for,
            peptide_key
        from (
            select distinct peptide_key, start, length from peptide_places
            where protein_id = {protein_id}
        ) as places
        join peptides_in({scope}) as leads using (peptide_key)
        join proteins as leader on leader.protein_id = leads.protein_id
        join proteins as own on own.protein_id = {protein_id}
        order by places.start, stop""",
    "sites": """
        select * exclude (false_localisation_rate) from sites_in({scope})
        where protein_id = {protein_id} order by position, psms desc, mass""",
    "substitutions": """
        from substitutions_in({scope})
        where protein_id = {protein_id} order by position, to_residue""",
    "known": """
        select position, description from proteins join known_sites using (accession)
        where protein_id = {protein_id} and coalesce(residue = sequence[position], true)
        union
        select position, concat_ws(' ', from_residue || position || to_residue, dbsnp_id)
        from proteins join known_variants using (accession)
        where protein_id = {protein_id} and from_residue = sequence[position]
        order by all""",
}
_SUMMARY = """
    with counted as materialized (
        select psm_id, protein_id, start, start + length - 1 as stop
        from matches_in({scope}) join peptide_leads using (peptide_key) where {where}
    ),
    changes as (
        select psm_id, string_agg(
            printf('%s(%s)', coalesce(name, printf('%+.4f', mass)), coalesce(position::text, '?')),
            ' ' order by position, shift
        ) as modifications
        from all_psm_shifts semi join counted using (psm_id) group by psm_id
    )
    select accession, description, round(100 * coverage, 2) as coverage_percent, precursor_mz,
        charge, start, stop, p.sequence, score, p.q_value, run, title, modifications, peptidoform,
        gene
    from counted join all_psms as p using (psm_id)
    join protein_groups_in({scope}) as groups using (protein_id) join proteins using (protein_id)
    left join changes using (psm_id)
    order by groups.psms desc, accession, start, stop, score desc, psm_id
"""


def narrow_shifts(connection: DuckDBPyConnection, proteins: str) -> None:
    """Let the store's macros read the shifts of a few proteins, given as SQL, and not millions.

    Temporary views shadow the stored tables. Only the false localisation rate needs the rest.
    """
    connection.execute(_OWN_PEPTIDES.format(proteins))
    for table in ("shift_evidence", "site_aggregates", "substitution_aggregates"):
        narrow(connection, table, "peptide_key in (from own_peptides)")


def protein(path: Path, protein_id: int, scope: Scope) -> dict[str, pa.Table]:
    with reading(path) as connection:
        scope.check(connection)
        values = {"scope": scope.arguments, "protein_id": int(protein_id)}
        narrow_shifts(connection, str(int(protein_id)))
        parts = {
            part: connection.execute(query.format(**values)).to_arrow_table()
            for part, query in _PARTS.items()
        }
    if not parts["protein"].num_rows:
        raise PtmdbError(f"{path} has no protein with the protein_id {protein_id}.")
    return parts


def summary(path: Path, protein_id: int | None, scope: Scope) -> pa.Table:
    """A row for each accepted spectrum, by protein, as in MODi's protein summary.

    Source: Kim et al. (2006), Nucleic Acids Res 34, W258.
    """
    where = "true" if protein_id is None else f"protein_id = {int(protein_id)}"
    with reading(path) as connection:
        scope.check(connection)
        query = _SUMMARY.format(scope=scope.arguments, where=where)
        return connection.execute(query).to_arrow_table()
