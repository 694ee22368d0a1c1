"""The tag chains of one match, with each gap's explanations."""

from collections import defaultdict
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection


class Explanation(NamedTuple):
    score: float  # log odds against the gap's best
    modifications: list[tuple[int, float, str]]  # position, mass and name


class Gap(NamedTuple):
    start: int
    stop: int
    mass_offset: float
    explanations: list[Explanation]  # the best first; none if there is no offset


class Chain(NamedTuple):
    cover: str  # of each residue: b in a forward tag, y in a reverse one, or _
    score: float
    gaps: list[Gap]


def chains_of(connection: DuckDBPyConnection, psm_id: int) -> list[Chain]:
    def rows(columns: str, table: str) -> list[tuple[Any, ...]]:
        query = f"select {columns} from {table} where psm_id = {int(psm_id)} order by all"
        return connection.execute(query).fetchall()

    ranked: dict[tuple[int, int], dict[int, Explanation]] = defaultdict(dict)
    columns = "chain, gap, rank, position, mass, name, score"
    for chain, gap, rank, position, mass, name, score in rows(columns, "gap_modifications"):
        explanation = ranked[chain, gap].setdefault(rank, Explanation(score, []))
        explanation.modifications.append((position, mass, name))
    gaps = defaultdict(list)
    for chain, gap, start, stop, offset in rows(
        "chain, gap, start, stop, mass_offset", "chain_gaps"
    ):
        gaps[chain].append(Gap(start, stop, offset, list(ranked[chain, gap].values())))
    found = rows("chain, cover, score", "match_chains")
    return [Chain(cover, score, gaps[chain]) for chain, cover, score in found]
