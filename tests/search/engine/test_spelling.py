from hypothesis import given
from hypothesis import strategies as st

from ptmdb.search.engine.spelling import Speller
from ptmdb.search.index.proteome import build_proteome, spell
from ptmdb.search.kernels.records import records
from ptmdb.search.scoring.peptidoform import Peptidoform
from ptmdb.settings import parse_enzyme, parse_fixed

PEPTIDE = "ICLAMK"
FIXED = {
    "none": {},
    "57.0215@C": {2: 57.0215},
    "229.1629@K,N-term,C-term": dict.fromkeys((0, 6, 7), 229.1629),
}


@given(
    st.dictionaries(st.integers(-1, 7), st.integers(-39_999_999, 39_999_999), max_size=4),
    st.sampled_from(sorted(FIXED)),
)
def test_proforma_is_what_string_formatting_gives(shifts, fixed):
    one = records(1, Peptidoform)
    one["start"], one["length"], one["shifts"] = 1, len(PEPTIDE), len(shifts)
    tags = {site: f"[{mass:+.4f}]" for site, mass in FIXED[fixed].items()}
    for k, (site, mass) in enumerate(sorted(shifts.items())):
        one["site"][0, k], one["mass"][0, k] = site, mass / 2e4
        tags[site] = f"{tags.get(site, '')}[{mass / 2e4:+.4f}]"
    expected = "".join(
        f"{tags[site]}{mark}" for site, mark in ((-1, "?"), (0, "-")) if site in tags
    )
    expected += "".join(letter + tags.get(site, "") for site, letter in enumerate(PEPTIDE, 1))
    expected += f"-{tags[7]}" if 7 in tags else ""
    text = build_proteome([PEPTIDE], parse_enzyme("trypsin")).text
    text.flags.writeable = False
    sequences, proformas = Speller(text, spell([PEPTIDE]), parse_fixed([fixed])).spell(one)
    assert (bytes(sequences.data), bytes(proformas.data)) == (PEPTIDE.encode(), expected.encode())
