"""The index against plain string searches, and digestion against pyteomics."""

import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pyteomics import mass, parser

from ptmdb.search.chemistry import masses
from ptmdb.search.chemistry.masses import ALPHABET
from ptmdb.search.index import tag_index
from ptmdb.search.index.digest import digest
from ptmdb.search.index.places import find_places
from ptmdb.search.index.proteome import CODE, CUT, build_proteome, spell
from ptmdb.search.space import SearchSpace
from ptmdb.settings import parse_enzyme, parse_fixed
from tests.indexing import build_index


def indexed(proteins, enzyme="trypsin", fixed=("none",), parts=1, **rules):
    space = SearchSpace(parse_enzyme(enzyme), parse_fixed(fixed), **rules)
    with ThreadPoolExecutor(1) as pool:
        return build_index(proteins, space, pool, parts=parts), space


def letters(index):
    return "".join(ALPHABET[byte & CODE] for byte in index.proteome.text)


def peptides(proteins, enzyme="trypsin", fixed=("none",), **rules):
    index, space = indexed(proteins, enzyme, fixed, **rules)
    found, text = (
        digest(index.proteome.text[: index.proteome.block], space.rules()),
        spell(proteins),
    )
    spans = zip(found.start.tolist(), found.length.tolist(), found.mass, strict=True)
    return {text[start : start + length]: weight for start, length, weight in spans}


@pytest.mark.parametrize(
    ("enzyme", "rule"),
    [
        ("trypsin", "[KR](?!P)"),
        ("Lys-C/P", "K"),
        ("aspn", r"\w(?=D)"),
        ("chymotrypsin", "[FLWY](?!P)"),
        ("[DE]|{PG}", "[DE](?![PG])"),
    ],
)
@pytest.mark.parametrize("missed", [0, 2])
def test_digestion_agrees_with_pyteomics(lab, enzyme, rule, missed):
    proteins = lab.proteins[:6]
    expected = {
        peptide
        for protein in proteins
        for form in (protein, protein[1:])  # with and without the first methionine
        for peptide in parser.cleave(form, rule, missed, min_length=7, max_length=50, regex=True)
    }
    found = peptides(proteins, enzyme, missed_cleavages=missed)
    assert set(found) == expected
    assert found == pytest.approx({peptide: mass.fast_mass(peptide) for peptide in found}, abs=1e-4)


def test_fixed_modifications_add_to_residues_and_termini():
    found = peptides(["ACKDUOGR"], fixed=("TMT6plex", "57.021464@C", "-0.984@C-term"))
    assert found["ACKDUOGR"] == pytest.approx(
        mass.fast_mass("ACKDUOGR") + 2 * 229.162932 + 57.021464 - 0.984, abs=1e-4
    )


@pytest.mark.parametrize("barrier", "XBZ*")
def test_no_peptide_spans_an_unknown_residue_or_a_stop(barrier):
    found = set(peptides([f"GGGGGGGKAAAAAAA{barrier}DDDDDDDKEEEEEEE"], missed_cleavages=0))
    beside_a_stop = {"AAAAAAA", "DDDDDDDK"} if barrier == "*" else set()
    assert found == {"GGGGGGGK", "EEEEEEE"} | beside_a_stop


def test_every_target_has_a_paired_decoy_of_its_mass_and_ends(lab):
    index, space = indexed(lab.proteins[:20])
    text, block = index.proteome.text, index.proteome.block
    targets, decoys = digest(text[:block], space.rules()), digest(text[block:], space.rules())
    assert np.array_equal(targets.start, decoys.start)
    is_inner = ~np.isin(targets.start - 1, index.proteome.starts)  # the methionine may be missing
    assert targets.mass[is_inner] == pytest.approx(decoys.mass[is_inner])
    spelt = letters(index)
    spans = list(zip(targets.start.tolist(), targets.length.tolist(), strict=True))
    assert all(spelt[s + n - 1] == spelt[block + s + n - 1] for s, n in spans)
    assert np.mean([spelt[s : s + n] == spelt[block + s :][:n] for s, n in spans]) < 0.01


@pytest.mark.parametrize("step", [1, -1])
def test_the_flank_index_holds_each_tag_with_its_flank(lab, step):
    index, _ = indexed(lab.proteins[:2], missed_cleavages=0)
    text, expected = letters(index)[: index.proteome.block], set()
    for piece in re.finditer(r"(?:[^KR-]|[KR](?=P))+[KR]?|[KR]", text):
        starts = [piece.start()] + [piece.start() + 1] * (text[piece.start() - 1] == "-")
        for start in starts if step > 0 else starts[:1]:
            peptide = text[start : piece.end()]
            for i in range(min(len(peptide), 50) - 2) if step > 0 else range(len(peptide) - 2):
                flank = peptide[:i] if step > 0 else peptide[i + 3 :]
                weight = sum(masses.RESIDUE_MASSES[letter] for letter in flank)
                if weight < tag_index.MAX_FLANK:
                    anchor = start if step > 0 else piece.end() - 1
                    expected.add((peptide[i : i + 3], int(weight * 64), anchor))
    flanks = index.parts[0].n_flanks if step > 0 else index.parts[0].c_flanks
    buckets = np.repeat(np.arange(len(flanks.offsets) - 1), np.diff(flanks.offsets))
    found = set()
    steps = flanks.steps[: len(buckets)].tolist()
    for bucket, fine, anchor in zip(buckets, steps, flanks.anchors, strict=True):
        word, coarse = divmod(int(bucket), tag_index.BUCKETS_PER_TAG)
        tag = "".join(ALPHABET[word // 19**power % 19 + 1] for power in (2, 1, 0))
        found.add((tag, coarse * 256 + fine, int(anchor)))
    assert {entry for entry in found if entry[2] < index.proteome.block} == expected


@pytest.mark.parametrize("parts", [1, 7])
def test_every_place_of_a_peptide_is_found(lab, parts):
    proteins = [*lab.proteins[:3], lab.proteins[0][40:200].replace("I", "L") * 2]
    index, _ = indexed(proteins, parts=parts)
    text, starts = letters(index), np.arange(1, 290)
    places = find_places(index, starts, np.full(len(starts), 6))
    expected = [
        (number, found.start())
        for number, start in enumerate(starts)
        for found in re.finditer(f"(?={text[start : start + 6]})", text)
    ]
    assert list(zip(places["peptide"], places["start"], strict=True)) == expected


def test_decoys_of_combined_enzymes_have_their_targets_cleavage_sites(lab):
    enzyme = parse_enzyme("asp-n + Trypsin")
    assert enzyme == parse_enzyme("trypsin+asp-n")
    proteome = build_proteome(lab.proteins[:5], enzyme)
    target, decoy = proteome.text[1:301], proteome.text[proteome.block + 1 :][:300]
    assert np.mean(target != decoy) > 0.5
    sites = re.finditer("^|(?<=[KR])(?=[^P])|(?=D)", lab.proteins[0][:300])
    assert np.flatnonzero(target & CUT).tolist() == [site.start() for site in sites]
    assert np.array_equal(target & CUT, decoy & CUT)
    is_sought = np.isin(target & CODE, [ALPHABET.index(letter) for letter in "KRD"])
    assert np.array_equal(target[is_sought], decoy[is_sought])
