import socket

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics import proforma as reference

from ptmdb.formats.proforma import Modification, parse, write


@pytest.mark.parametrize(
    ("text", "sequence", "masses"),
    [
        ("peptide", "PEPTIDE", []),
        ("EM[+15.9949]K/2", "EMK", [(2, 15.9949)]),
        ("[Acetyl]-EM[U:oxidation]K-[UNIMOD:2]", "EMK", [(0, 42.0106), (2, 15.9949), (4, -0.984)]),
        ("[+1.5]^2[-3]?[+7]-AC", "AC", [(None, 1.5), (None, 1.5), (None, -3), (0, 7)]),
        ("{Hex}AC[+57.02][-1]", "AC", [(None, 162.0528), (2, 57.02), (2, -1)]),
        ("A(CD[+2]E)[+19.05]K", "ACDEK", [(None, 19.05), (3, 2)]),
        ("<[+57.02]@C,N-term>CAC", "CAC", [(0, 57.02), (1, 57.02), (3, 57.02)]),
        ("S[#g1(0.1)]T[Phospho#g1(0.9)]K[INFO:x]", "STK", [(2, 79.9663)]),
        ("D[Cation:Fe[II]]K[Label:13C(6)]", "DK", [(1, 53.9193), (2, 6.0201)]),
        ("Q[Gln->pyro-Glu]S[Phospho|Obs:+79.978]", "QS", [(1, -17.0265), (2, 79.978)]),
    ],
)
def test_reads(text, sequence, masses):
    read = parse(text)
    assert read.sequence == sequence
    assert [(m.position, round(m.mass, 4)) for m in read.modifications] == masses


@pytest.mark.parametrize(
    "text", ["", "AM[16]K", "AM[Nonsense]", "A[+1", "A[]", "K.AC.R", "A1", "K[+1#XL1]", "A+B"]
)
def test_refuses(text):
    with pytest.raises(ValueError, match=r"ProForma|Unimod|cross-link"):
        parse(text)


@pytest.mark.parametrize(
    ("tag", "mass"),
    [
        ("Formula:C2H2O", 42.010565),
        ("formula:H-1 N-1 O", 0.984016),
        ("Formula:[13C6]C-6", 6.020129),
        ("Formula:C2H2O|+42", 42),
    ],
)
def test_formulas_are_weighed_without_the_network(monkeypatch, tag, mass):
    tried = []
    monkeypatch.setattr(socket, "getaddrinfo", lambda *address: tried.append(address) or [])
    assert parse(f"AK[{tag}]").modifications[0][:2] == (2, pytest.approx(mass, abs=1e-6))
    assert not tried


@pytest.mark.parametrize("formula", ["", "Xx2", "[99C2]", "c2", "C" + "9" * 400, "Zn:z+2"])
def test_a_bad_formula_is_refused(formula):
    with pytest.raises(ValueError, match="formula"):
        parse(f"AK[Formula:{formula}]")


@st.composite
def peptidoforms(draw):
    sequence = draw(st.text("ACDEK", min_size=1, max_size=9))
    masses = st.lists(st.integers(-(10**7), 10**7).map(lambda n: n / 10**4), max_size=1)
    places = (None, *range(len(sequence) + 2))
    return sequence, tuple(Modification(at, mass) for at in places for mass in draw(masses))


@given(peptidoforms())
def test_what_is_written_is_read_back_here_and_by_pyteomics(peptidoform):
    sequence, placed = peptidoform
    text = write(sequence, placed)
    assert parse(text) == (sequence, placed, None)
    residues, rest = reference.parse(text)
    groups = [rest["unlocalized_modifications"], rest["n_term"]]
    groups += [*(tags for _, tags in residues), rest["c_term"]]
    places = zip((None, *range(len(sequence) + 2)), groups, strict=True)
    assert [(at, tag.value) for at, tags in places for tag in tags or ()] == [
        one[:2] for one in placed
    ]
