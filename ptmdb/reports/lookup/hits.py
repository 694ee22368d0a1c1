"""The things that a text names, and the accepted matches that show each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from duckdb import DuckDBPyConnection

from ptmdb.reports.scope import Scope
from ptmdb.store import rows

SHORTEST_PART = 3  # characters, for a part of a name to be looked for
_MATCHES = """
    create temp table hit_matches (
        hit int, psm_id bigint, run_id int, peptide_key bigint, merit smallint)
"""


@dataclass(frozen=True)
class Hit:
    """One thing that a text names. Fields that do not apply to its kind are None."""

    kind: str  # protein, peptide, site, variant, modification or unshifted
    label: str
    remark: str | None = None
    accession: str | None = None
    gene: str | None = None
    position: int | None = None
    mass: float | None = None
    name: str | None = None
    site_probability: float | None = None
    q_value: float | None = None
    protein_id: int | None = None
    peptide_key: int | None = None
    site_id: str | None = None
    substitution_id: str | None = None
    peak_id: int | None = None
    tier: int = 0  # hits are listed by tier, and then by their spectra
    is_kept_unseen: bool = False


class Lookup:
    """Collects hits, and their matches in the temporary table `hit_matches`.

    The matches are of all samples, as the one that stands for a quantity may be of any.
    """

    def __init__(self, connection: DuckDBPyConnection, scope: Scope, limit: int) -> None:
        self.connection, self.scope, self.limit = connection, scope, limit
        self.everywhere = replace(scope, experiments=(), samples=()).arguments
        self.hits: list[Hit] = []
        self.notes: list[str] = []
        self.left_out = 0
        connection.execute(_MATCHES)

    def rows(self, query: str) -> list[dict[str, Any]]:
        found: list[dict[str, Any]] = self.connection.execute(query).to_arrow_table().to_pylist()
        return found

    def first(self, candidates: list[Any]) -> list[Any]:
        """As many candidates as the limit allows. The rest are counted."""
        self.left_out += max(len(candidates) - self.limit, 0)
        return candidates[: self.limit]

    def add_peptides(
        self, hits: Sequence[tuple[Hit, Sequence[int]]], key: str = "peptide_key", where: str = ""
    ) -> None:
        """Add hits whose matches are those with some values of a key of `match_evidence`."""
        pairs = [(self._number(hit), keys) for hit, keys in hits]
        wanted = [{"hit": number, key: one} for number, keys in pairs for one in set(keys)]
        if wanted:
            rows.stage(self.connection, "wanted", {n: [w[n] for w in wanted] for n in wanted[0]})
            self.connection.execute(
                f"""insert into hit_matches select hit, psm_id, run_id, peptide_key, confidence
                    from matches_in({self.everywhere}) join wanted using ({key})
                    where {where or "true"}"""
            )

    def add_shifts(self, hits: Sequence[tuple[Hit, str]], source: str) -> None:
        """Add hits whose matches are the rows of `source` that meet an SQL condition each.

        No row may meet two. The best spectrum is also sure of the site, and has no other shift.
        """
        cases = " ".join(f"when {condition} then {self._number(hit)}" for hit, condition in hits)
        if cases:
            self.connection.execute(
                f"""insert into hit_matches
                    with own as materialized (
                        select case {cases} end as hit, psm_id, run_id, peptide_key, shifts,
                            coalesce(confidence, 100) * coalesce(site_probability, 0.5) / shifts
                                as merit
                        from {source} where hit is not null
                    )
                    select * exclude (shifts) from own where shifts = 1
                    union all
                    select hit, psm_id, run_id, peptide_key, max(merit) from own
                    where shifts > 1 group by all"""
            )

    def add_matches(self, hit: Hit, condition: str) -> None:
        """Add a hit whose matches meet an SQL condition on `match_evidence`."""
        self.connection.execute(
            f"""insert into hit_matches
                select {self._number(hit)}, psm_id, run_id, peptide_key, confidence
                from matches_in({self.everywhere}) where {condition}"""
        )

    def _number(self, hit: Hit) -> int:
        self.hits.append(hit)
        return len(self.hits)
