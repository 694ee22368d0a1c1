"""Settling near-tied positions by strength in numbers, as MODa does.

A shift moves to a position that is at least half as probable if that one has, probability for
probability, over twice the support: known modifications, and the peptides of the same search on
which that nominal mass sits clearly on that residue. Other searches have no say, so a match never
changes once it has landed. `shift_sites` keeps the search's own probabilities.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection

from ptmdb.catalogue.entries import Entry
from ptmdb.catalogue.places import FIRST, LAST, MassIndex, Place
from ptmdb.findings import evidence
from ptmdb.findings.thresholds import HIGHEST_Q
from ptmdb.formats import proforma
from ptmdb.store import rows

_MATRIX = """
    select round(mass),
        case position when 0 then 'N-term' when length(sequence) + 1 then 'C-term' else residue end,
        count(distinct sequence)
    from match_shifts join matches using (psm_id)
    where psm_id between {first} and {last} and not is_decoy and q_value <= 0.01
        and site_probability >= 0.75
    group by all
"""
_TIES = """
    select psm_id, shift, sequence, peptidoform, s.position, s.site_probability, s.mass,
        greatest(3 * coalesce(mass_sd, 0.005), 0.002), unimod_accession,
        list((other.position, other.probability) order by other.position)
    from match_shifts as s join matches using (psm_id)
    join shift_sites as other using (psm_id, shift)
    anti join match_shifts as taken on taken.psm_id = s.psm_id and taken.position = other.position
        and taken.psm_id between {first} and {last}
    where psm_id between {first} and {last} and q_value <= {highest_q}
        and s.position is not null and other.probability >= 0.5 * s.site_probability
    group by all order by psm_id, shift
"""
_MOVE = """
    update match_shifts as s set position = m.position, residue = m.residue,
        site_probability = m.probability, unimod_accession = m.accession
    from moves as m
    where s.psm_id between {first} and {last} and s.psm_id = m.psm_id and s.shift = m.shift;
    update matches set peptidoform = m.peptidoform from moves as m
    where matches.psm_id between {first} and {last} and matches.psm_id = m.psm_id
"""


class _Tie(NamedTuple):
    psm_id: int
    shift: int
    sequence: str
    peptidoform: str
    position: int
    probability: float
    mass: float
    tolerance: float
    accession: str | None
    others: list[tuple[int, float]]


def settle(connection: DuckDBPyConnection, search_id: int, catalogue: Sequence[Entry]) -> None:
    """Move the near-tied shifts of a search that has just been written, at most one a match."""
    ids = evidence.bounds(connection, search_id)
    ties = connection.execute(_TIES.format(highest_q=HIGHEST_Q, **ids)).fetchall()
    if not ties:
        return
    counts = connection.execute(_MATRIX.format(**ids)).fetchall()
    matrix = {(int(nominal), site): count for nominal, site, count in counts}
    query = (
        f"select site, sum(mass) from fixed_modifications where search_id = {search_id} group by 1"
    )
    fixed = defaultdict(float, connection.execute(query).fetchall())
    index = MassIndex(entry for entry in catalogue if entry.source == "Unimod")
    moves: dict[int, dict[str, Any]] = {}
    for tie in map(_Tie._make, ties):
        if tie.psm_id not in moves and (move := _move(tie, matrix, fixed, index)):
            moves[tie.psm_id] = move
    if moves:
        connection.execute(
            """create or replace temp table moves (psm_id bigint, shift int, position int,
                   residue text, probability double, accession text, peptidoform text)"""
        )
        rows.insert_records(connection, "moves", list(moves.values()))
        connection.execute(_MOVE.format(**ids))


def _move(
    tie: _Tie, matrix: Mapping[tuple[int, str], int], fixed: Mapping[str, float], index: MassIndex
) -> dict[str, Any] | None:
    length = len(tie.sequence)

    def weighed(position: int, probability: float) -> tuple[float, int, float, str, Entry | None]:
        number = min(max(position, 1), length)
        residue = tie.sequence[number - 1].replace("I", "L")
        site = {0: "N-term", length + 1: "C-term"}.get(position, residue)
        place = Place(residue, FIRST * (number == 1) + LAST * (number == length), fixed[site])
        known = index.at(place, tie.mass, 0.001 if tie.accession else tie.tolerance)
        odds, entry = known[0] if known else (0.0, None)
        support = 1 + odds + matrix.get((round(tie.mass), site), 0)
        return probability * support, position, probability, residue, entry

    weight, position, probability, residue, entry = max(
        (weighed(*other) for other in tie.others), key=lambda option: option[0]
    )
    if weight <= 2 * weighed(tie.position, tie.probability)[0] or (tie.accession and not entry):
        return None
    entry = entry if tie.accession else None
    try:
        tags = list(proforma.parse(tie.peptidoform).modifications)
        tag = next(t for t in tags if t.position == tie.position and abs(t.mass - tie.mass) < 0.01)
    except (ValueError, StopIteration):  # spelt in a way that cannot be rewritten
        return None
    name = entry.name if tag.name and entry and abs(entry.mass - tag.mass) < 0.01 else None
    tags.remove(tag)
    tags.append(proforma.Modification(position, tag.mass, name))
    return {
        "psm_id": tie.psm_id,
        "shift": tie.shift,
        "position": position,
        "residue": residue,
        "probability": probability,
        "accession": entry.accession if entry else None,
        "peptidoform": proforma.write(tie.sequence, tags),
    }
