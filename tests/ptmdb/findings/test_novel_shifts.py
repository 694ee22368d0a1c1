"""What it takes to be novel, on made-up spectra whose fragments show where the masses are."""

import random
from itertools import accumulate

import pytest

from ptmdb.search.chemistry.masses import ISOTOPE, PROTON, RESIDUE_MASSES, WATER

NOVEL, CARBAMYL, OXYGEN = 207.0451, 43.005814, 15.994915


def fragments(peptide, shifts=(), loss=0.0):
    """The b and y ions, given shifts by position. Those that carry one may show its loss too."""
    shifts = dict(shifts)
    masses = [RESIDUE_MASSES[r] + shifts.get(n, 0) for n, r in enumerate(peptide, 1)]
    ions = []
    for cut, prefix in enumerate(accumulate(masses[:-1]), 1):
        b, y = prefix + PROTON, sum(masses) - prefix + WATER + PROTON
        ions += [b, y, *([(b if cut >= min(shifts) else y) - loss] if loss else [])]
    return tuple(ions)


@pytest.fixture
def peaks_of(tmp_path, made_up):
    def commit(hits, proteins=None):
        sequences = dict.fromkeys(hit.sequence for hit in hits)
        proteins = proteins or {f"P{n}": f"MK{own}GG" for n, own in enumerate(sequences)}
        store = made_up.commit(tmp_path / "store.duckdb", proteins, {"run": hits})
        rows = store.sql("from shift_peaks where peak_id > 0").to_pylist()
        return store, {round(row["mass"], 2): row for row in rows}

    return commit


@pytest.fixture
def carrying(made_up):
    def hits(peptides, mass, position=4, truth=None, **more):
        return [
            made_up.Hit(
                peptide,
                (made_up.Shift(position, mass),),
                peaks=fragments(peptide, truth or {position: mass}),
                **more,
            )
            for peptide in peptides
        ]

    return hits


@pytest.mark.parametrize(
    ("null", "is_novel"), [({}, True), ({"is_decoy": True}, False), ({"is_near_miss": True}, False)]
)
def test_decoys_and_near_misses_at_a_mass_count_against_it(
    peaks_of, carrying, made_up, null, is_novel
):
    hits = carrying(made_up.peptides(1, 8, "W"), NOVEL)
    q = 1.0 if "is_near_miss" in null else 0.001
    hits += carrying(made_up.peptides(2, 6 * bool(null), "W"), NOVEL, q=q, **null)
    peak = peaks_of(hits)[1][207.05]
    assert (peak["is_novel"], peak["q_value"] <= 0.01, bool(peak["verdict"])) == (is_novel,) * 3


def test_many_spectra_of_two_peptides_and_chance_clusters_are_not_novel(
    peaks_of, carrying, made_up
):
    rng = random.Random(1)
    hits = carrying(made_up.peptides(1, 2, "W") * 30, NOVEL)
    hits += carrying(made_up.peptides(2, 15, "H"), 173.0477)
    hits += [
        made_up.Hit(p, (made_up.Shift(4, rng.randint(150, 250) * 1.0005 + rng.gauss(0, 0.04)),))
        for p in made_up.peptides(3, 1000)
    ]
    peaks = peaks_of(hits, {"ALL": "".join(dict.fromkeys(hit.sequence for hit in hits))})[1]
    assert sum(peak["peptides"] >= 3 for peak in peaks.values()) > 2
    assert [mass for mass, peak in peaks.items() if peak["is_novel"]] == [173.05]


@pytest.mark.parametrize(
    ("extra", "truth", "name", "is_proven"),
    [
        (CARBAMYL, {1: CARBAMYL, 8: NOVEL}, "+207.045 + Carbamyl", True),
        (CARBAMYL, {8: NOVEL + CARBAMYL}, None, False),
        (OXYGEN, {8: NOVEL + OXYGEN}, "+207.045 + Oxidation", False),
        (ISOTOPE, {8: NOVEL + ISOTOPE}, "+207.045 + isotope error +1", False),
        (0.014, {8: NOVEL}, "Shoulder of +207.045", False),
    ],
)
def test_a_mass_derives_from_a_larger_peak_only_if_its_fragments_agree(
    peaks_of, carrying, made_up, extra, truth, name, is_proven
):
    parents, children = (made_up.peptides(n, size, "GLSAW") for n, size in ((1, 40), (2, 6)))
    hits = carrying(parents, NOVEL, 8) + carrying(children, NOVEL + extra, 8, truth)
    store, _ = peaks_of(hits)
    parent, child = store.sql("from shift_peaks where peak_id > 0").to_pylist()
    assert parent["is_novel"]
    assert (child["name"], child["is_novel"]) == (name, not name)
    assert child["parent_id"] == (parent["peak_id"] if name else None)
    if name:
        assert (child["remark"] is None) == is_proven
        assert store.report("shifts", brief=True)["explanation"][1].as_py().startswith("- ")
    else:
        assert "mass of +207.045 + Carbamyl, though" in child["verdict"]


@pytest.mark.parametrize(("before", "name"), [("F", "+207.045 + extra Phe"), ("G", None)])
def test_a_neighbouring_residue_explains_a_mass_only_if_the_protein_has_it(
    peaks_of, carrying, made_up, before, name
):
    parents, children = made_up.peptides(1, 12, "W"), made_up.peptides(2, 6, "W")
    mass = NOVEL + RESIDUE_MASSES["F"]
    hits = carrying(parents, NOVEL) + carrying(
        children, mass, 4, {1: RESIDUE_MASSES["F"], 4: NOVEL}
    )
    proteins = {f"P{n}": f"MK{before}{own}GG" for n, own in enumerate(parents + children)}
    peak = peaks_of(hits, proteins)[1][round(mass, 2)]
    assert (peak["name"], peak["is_novel"]) == (name, not name)


def test_ions_and_losses_are_those_that_the_unshifted_peptides_lack(peaks_of, made_up):
    hits, immonium = [], 159.0917
    for peptide in made_up.peptides(1, 12, "W"):
        shifted = (*fragments(peptide, {4: NOVEL}, loss=120.04), immonium, immonium + NOVEL)
        hits.append(made_up.Hit(peptide, (made_up.Shift(4, NOVEL),), peaks=shifted))
        hits.append(made_up.Hit(peptide, peaks=(*fragments(peptide), immonium)))
    store, peaks = peaks_of(hits)
    peak = peaks[207.05]
    parts = store.peak(peak["peak_id"])
    ions = [tuple(row.values()) for row in parts["ions"].to_pylist() if row["share_with"] == 1]
    assert ions == [(366.1368, 1, 0, 12)]
    assert parts["losses"].select(["loss", "lost_from"]).to_pylist()[0] == {
        "loss": 120.04,
        "lost_from": "fragments",
    }
    assert (peak["neutral_loss"], peak["similarity"]) == (120.04, 1)
    assert "12 peptides of 12 proteins, 100% of it on Trp" in peak["verdict"]
    assert "diagnostic ion at m/z 366.1368" in peak["verdict"]


def test_a_formula_in_place_of_a_fixed_modification_comes_with_its_whole_mass(peaks_of, made_up):
    hits = [made_up.Hit(p, (made_up.Shift(4, 76.9645),)) for p in made_up.peptides(1, 8, "C")]
    peak = peaks_of(hits)[1][76.96]
    assert (peak["formula"], round(peak["adduct_mass"], 3)) == ("H(6) C(4) O S(2)", 133.986)


def test_a_product_derives_from_a_rarer_parent_and_a_reagent_of_the_sample_acts_on_it(
    peaks_of, carrying, made_up
):
    def hits(seed, count, mass):
        return carrying(made_up.peptides(seed, count, "GLSAW"), mass, 8)

    carbamylated = carrying(made_up.peptides(4, 5), CARBAMYL, 1)
    found = hits(1, 10, NOVEL) + hits(2, 14, NOVEL + OXYGEN) + hits(3, 6, NOVEL + CARBAMYL)
    peaks = peaks_of(found + carbamylated)[1]
    assert [mass for mass, peak in peaks.items() if peak["is_novel"]] == [207.05]
    assert peaks[223.04]["name"] == "+207.045 + Oxidation"
    assert peaks[250.05]["name"] == "+207.045 + Carbamyl"


def test_overlapping_peptides_alone_make_no_novel_shift(peaks_of, made_up):
    stretch = "DFSAGINLVEWTR"
    hits = [made_up.Hit(stretch[n:], (made_up.Shift(11 - n, NOVEL),)) for n in range(6)]
    peak = peaks_of(hits, {"P": f"MK{stretch}GG"})[1][207.05]
    assert (peak["peptides"], peak["q_value"] < 0.01, peak["kind"]) == (6, True, "unexplained")


def test_a_verdict_names_a_known_mass_that_is_just_missed(peaks_of, carrying, made_up):
    peak = peaks_of(carrying(made_up.peptides(1, 12, "W"), 44.985078 - 0.004))[1][44.98]
    assert "Against: it lies only 4.0 mDa from Nitro" in peak["verdict"]


def test_a_mass_that_just_misses_a_name_and_has_no_formula_is_not_novel(peaks_of, made_up):
    shifts = (made_up.Shift(0, 26.01565 - 0.0035),)
    peptides = ["GVL"[n % 3] + own[1:] for n, own in enumerate(made_up.peptides(1, 9))]
    peak = peaks_of([made_up.Hit(peptide, shifts) for peptide in peptides])[1][26.01]
    assert (peak["kind"], peak["is_novel"], peak["name"]) == ("doubtful", False, None)
    assert peak["remark"].startswith("3.5 mDa from Delta:H(2)C(2)")
