"""Reassigning ambiguous sites by "strength in numbers", as MODa does.

Source: Na, Bandeira and Paek (2012), Mol Cell Proteomics 11, M111.010199.

A position's support is one, plus the prior of a known modification there, plus the number of
peptides in the same search that have this nominal mass well localised on that residue. A shift
moves to a nearly as probable position if probability times support clearly favours it. Other
searches have no say, so a committed match never changes. `shift_sites` keeps the search's own
probabilities.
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

# The paper gives no thresholds, so these two are judgements.
_AMBIGUOUS_RATIO = 0.5  # another position competes if it is at least this share as probable
_CLEAR_ADVANTAGE = 2  # how many times better it must then be, with its support
_WELL_LOCALISED = 0.75  # site probability; the usual bound of a "class I" site

# MODa's frequency matrix: the peptides with each nominal mass on each residue or terminus.
_MATRIX = """
    select round(mass),
        case position when 0 then 'N-term' when length(sequence) + 1 then 'C-term' else residue end,
        count(distinct sequence)
    from match_shifts join matches using (psm_id)
    where psm_id between {first} and {last} and not is_decoy and q_value <= accepted_q()
        and site_probability >= {well_localised}
    group by all
"""
_AMBIGUOUS = """
    select psm_id, shift, sequence, peptidoform, s.position, s.site_probability, s.mass,
        greatest(3 * coalesce(mass_sd, 0.005), 0.002), unimod_accession,
        list((other.position, other.probability) order by other.position)
    from match_shifts as s join matches using (psm_id)
    join shift_sites as other using (psm_id, shift)
    anti join match_shifts as taken on taken.psm_id = s.psm_id and taken.position = other.position
        and taken.psm_id between {first} and {last}
    where psm_id between {first} and {last} and q_value <= {highest_q}
        and s.position is not null and other.probability >= {ratio} * s.site_probability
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


class _AmbiguousShift(NamedTuple):
    psm_id: int
    shift: int
    sequence: str
    peptidoform: str
    position: int
    probability: float
    mass: float
    tolerance: float
    accession: str | None
    others: list[tuple[int, float]]  # the competing positions, with their probabilities


def settle(connection: DuckDBPyConnection, search_id: int, catalogue: Sequence[Entry]) -> None:
    """Reassign the ambiguous sites of a search that was just written, at most one in a match."""
    ids = evidence.bounds(connection, search_id)
    ambiguous = connection.execute(
        _AMBIGUOUS.format(ratio=_AMBIGUOUS_RATIO, highest_q=HIGHEST_Q, **ids)
    ).fetchall()
    if not ambiguous:
        return
    counts = connection.execute(_MATRIX.format(well_localised=_WELL_LOCALISED, **ids)).fetchall()
    matrix = {(int(nominal), site): count for nominal, site, count in counts}
    query = (
        f"select site, sum(mass) from fixed_modifications where search_id = {search_id} group by 1"
    )
    fixed = defaultdict(float, connection.execute(query).fetchall())
    index = MassIndex(entry for entry in catalogue if entry.source == "Unimod")
    moves: dict[int, dict[str, Any]] = {}
    for shift in map(_AmbiguousShift._make, ambiguous):
        if shift.psm_id not in moves and (move := _move(shift, matrix, fixed, index)):
            moves[shift.psm_id] = move
    if moves:
        connection.execute(
            """create or replace temp table moves (psm_id bigint, shift int, position int,
                   residue text, probability double, accession text, peptidoform text)"""
        )
        rows.insert_records(connection, "moves", list(moves.values()))
        connection.execute(_MOVE.format(**ids))


def _move(
    shift: _AmbiguousShift,
    matrix: Mapping[tuple[int, str], int],
    fixed: Mapping[str, float],
    index: MassIndex,
) -> dict[str, Any] | None:
    """The row of `moves` that reassigns a shift, or None if it stays where it is."""
    length = len(shift.sequence)

    def weighed(position: int, probability: float) -> tuple[float, int, float, str, Entry | None]:
        number = min(max(position, 1), length)
        residue = shift.sequence[number - 1].replace("I", "L")
        site = {0: "N-term", length + 1: "C-term"}.get(position, residue)
        place = Place(residue, FIRST * (number == 1) + LAST * (number == length), fixed[site])
        known = index.at(place, shift.mass, 0.001 if shift.accession else shift.tolerance)
        odds, entry = known[0] if known else (0.0, None)
        support = 1 + odds + matrix.get((round(shift.mass), site), 0)
        return probability * support, position, probability, residue, entry

    weight, position, probability, residue, entry = max(
        (weighed(*other) for other in shift.others), key=lambda option: option[0]
    )
    staying = weighed(shift.position, shift.probability)[0]
    if weight <= _CLEAR_ADVANTAGE * staying or (shift.accession and not entry):
        return None
    entry = entry if shift.accession else None
    try:
        tags = list(proforma.parse(shift.peptidoform).modifications)
        tag = next(
            t for t in tags if t.position == shift.position and abs(t.mass - shift.mass) < 0.01
        )
    except (ValueError, StopIteration):  # spelt in a way that cannot be rewritten
        return None
    name = entry.name if tag.name and entry and abs(entry.mass - tag.mass) < 0.01 else None
    tags.remove(tag)
    tags.append(proforma.Modification(position, tag.mass, name))
    return {
        "psm_id": shift.psm_id,
        "shift": shift.shift,
        "position": position,
        "residue": residue,
        "probability": probability,
        "accession": entry.accession if entry else None,
        "peptidoform": proforma.write(shift.sequence, tags),
    }
