"""Runs that look like another species than that of their proteins.

Their substitutions are real, but they are no variants of the FASTA's species. The view
`substitutions` makes the same test of each protein, for the few foreign ones in a native sample.
"""

from typing import NamedTuple

from duckdb import DuckDBPyConnection

_RIVAL = "another species"
_FEWEST_PEPTIDES = 10
# Chemical artefacts of the same masses come with the unchanged peptide, and so do not count.
_FOREIGN = """
    with substituted as (
        select psm_id from shift_evidence
        where search_id = {search_id} and to_residue is not null
            and coalesce(rival = '{rival}', true)
    ),
    peptides as (
        select e.run_id, bool_and(psm_id in (from substituted)) as is_substituted
        from match_evidence as e
        join (select psm_id from matches where search_id = {search_id} and not is_contaminant)
            using (psm_id)
        where e.search_id = {search_id} and q_value <= accepted_q() and not is_decoy
        group by e.run_id, peptide_key
    )
    select run_id, name, count(*) filter (is_substituted) as substituted, count(*) as seen
    from peptides join runs using (run_id) group by run_id, name
    having substituted >= {fewest} and exceeds_variation(substituted, seen) order by run_id
"""


class ForeignRun(NamedTuple):
    run_id: int
    name: str
    substituted: int  # peptides that are seen only with a substitution
    peptides: int


def foreign_runs(connection: DuckDBPyConnection, search_id: int) -> list[ForeignRun]:
    """The runs of a search that have substitutions on far more peptides than variants explain."""
    query = _FOREIGN.format(search_id=int(search_id), rival=_RIVAL, fewest=_FEWEST_PEPTIDES)
    return [ForeignRun(*row) for row in connection.execute(query).fetchall()]


def mark_foreign_runs(connection: DuckDBPyConnection, search_id: int) -> None:
    """Give a runner-up to the substitutions of such runs, in `shift_evidence`."""
    if runs := ", ".join(str(run.run_id) for run in foreign_runs(connection, search_id)):
        connection.execute(
            f"""update shift_evidence set rival = '{_RIVAL}'
                where search_id = {search_id} and run_id in ({runs})
                    and to_residue is not null and rival is null"""
        )
