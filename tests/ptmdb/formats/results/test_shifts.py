from itertools import product
from pathlib import Path

import pytest
from pyteomics import mass

from ptmdb.formats.results import fixed, shifts
from ptmdb.formats.results.hits import Hit, Modification, Results
from ptmdb.formats.text.source import Source

CAM, TMT = 57.021464, 229.162932
OPEN, CLOSED = shifts.Precursors(True, 0.0), shifts.Precursors(False, 0.0)


def hit(sequence, *mods, extra=0.0, **rest):
    listed = [Modification(*mod) for mod in mods]
    total = mass.fast_mass(sequence) + sum(mod.mass for mod in listed) + extra
    return Hit(1, sequence, 2, 500.0, mods=listed, peptide_mass=total, **rest)


def completed(hits, stated=None):
    results = Results(Source.of(Path(__file__)), hits=hits)
    if stated is not None:
        results.fixed[""] = stated
    return fixed.complete(results)


def shifts_of(one, shared, kind=CLOSED):
    return [
        (s.position, round(s.mass, 3), s.name) for s in shifts.interpret(one, shared, kind).shifts
    ]


@pytest.mark.parametrize(
    ("one", "expected"),
    [
        (hit("ACK", (2, CAM)), []),
        (hit("ACK", extra=CAM), []),  # left unsaid
        (hit("ACK", (2, 15.9949), extra=CAM), [(2, 15.995, "UNIMOD:35")]),  # on top of it
        (hit("ACK", (2, 47.98474)), [(2, -9.037, "UNIMOD:345")]),  # in its place
        (hit("ACK"), [(2, -57.021, None)]),  # a free cysteine
        (hit("ACK", extra=CAM + 8.0142), [(None, 8.014, None)]),  # no mass is lost
    ],
)
def test_shifts_are_on_top_of_the_fixed_modifications(one, expected):
    assert shifts_of(one, completed([one], {"C": CAM})) == expected


def test_unsaid_labels_are_found_from_the_masses():
    hits = [hit("ACK", extra=CAM + 2 * TMT), hit("AMR", (2, 15.9949), extra=TMT)]
    assert completed(hits) == {"C": CAM, "K": TMT, "N-term": TMT}


def test_a_listed_mass_is_fixed_only_on_good_evidence():
    assert completed([hit("AMK", (2, 15.9949)), hit("GMR", (2, 15.9949))]) == {}
    assert completed([hit("ACK", (2, CAM)), hit("GCR")]) == {}
    many = [hit(f"{a}{b}K", (3, 8.0142)) for a, b in product("AGSTV", repeat=2)]
    assert completed(many) == {"K": 8.0142}


@pytest.mark.parametrize(
    ("difference", "kind", "isotope", "expected"),
    [
        (0.004, OPEN, 0, []),
        (1.0030, OPEN, 1, []),
        (0.9845, OPEN, 0, [(3, 0.985, "UNIMOD:7")]),
        (123.456, OPEN, 0, [(3, 123.456, None)]),
        (0.7, CLOSED, 0, []),  # an ion trap's error
        (1.05, CLOSED, 1, []),
    ],
)
def test_a_mass_difference(difference, kind, isotope, expected):
    one = hit("AANAAAAAWWK", mass_difference=difference, shift_positions=(3,))
    assert shifts_of(one, {}, kind) == expected
    assert shifts.interpret(one, {}, kind).isotope_error == isotope


def test_tied_positions_leave_a_shift_unplaced():
    one = hit("AASTK", mass_difference=79.9663, shift_positions=(3, 4))
    assert shifts.interpret(one, {}, OPEN).shifts == [
        Modification(None, 79.9663, ambiguous_sites=(3, 4))
    ]


def test_a_shift_listed_as_a_modification_too_counts_once():
    one = hit("AASTK", (3, 79.9663), extra=-79.9663, mass_difference=79.9665)
    assert shifts_of(one, {}, OPEN) == [(3, 79.966, "UNIMOD:21")]
