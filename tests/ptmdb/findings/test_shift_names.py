"""One name for one thing, wherever it is shown."""

import csv
from collections import Counter

import pytest

from ptmdb.reports.frequent_shifts import frequent_shifts

AS_FIXED = " in place of fixed +57"
HYDANTOIN = "Carbamyl + Ammonia-loss"
CASES = [  # the start of the peptide, the shift, and its name
    ("ASTK", (4, 114.042927, "UNIMOD:121"), "GG"),
    ("ALTK", (4, 114.0431), "GG"),
    ("C", (1, -17.026549, "UNIMOD:26"), f"Pyro-carbamidomethyl{AS_FIXED}"),
    ("CA", (1, -17.0263), f"Pyro-carbamidomethyl{AS_FIXED}"),
    ("Q", (1, -17.0265), "Gln->pyro-Glu"),
    ("E", (1, -18.0106), "Glu->pyro-Glu"),
    ("ASTD", (4, -18.0106), "Dehydrated"),
    ("ASTC", (4, 151.996571, "UNIMOD:1871"), f"CarbamidomethylDTT{AS_FIXED}"),
    ("ASTL", (4, 17.0265), "Ammonium"),
    ("AVTK", (4, 56.026215, "UNIMOD:206"), "Delta:H(4)C(3)O(1)"),  # as told, and not Propionyl
]


@pytest.fixture(scope="module")
def store(tmp_path_factory, made_up):
    hits = [
        made_up.Hit(start + peptide, (made_up.Shift(*shift),))
        for seed, (start, shift, _) in enumerate(CASES)
        for peptide in made_up.peptides(seed, 5)
    ]
    path = tmp_path_factory.mktemp("names") / "store.duckdb"
    proteins = {"ALL": "MKK" + "".join(hit.sequence for hit in hits)}
    return made_up.commit(path, proteins, {"a": hits, "b": hits * 2})


def test_every_view_comparison_export_and_summary_has_the_same_names(store, tmp_path):
    def counted(rows, *columns):
        found = Counter()
        for row in rows:
            found[row["name"]] += sum(row[column] for column in columns) if columns else 1
        return found

    expected = Counter(name for *_, name in CASES for _ in range(15))
    assert counted(store.sql("from psm_shifts").to_pylist()) == expected
    assert counted(store.report("sites").to_pylist(), "psms") == expected
    for by in ("shift", "site"):
        assert counted(store.compare("a", "b", by=by).to_pylist(), "psms_a", "psms_b") == expected
    assert {s.name: s.psms for s in frequent_shifts(store.path, [1], 0.01)} == expected
    store.export(tmp_path / "out.tsv")
    with (tmp_path / "out.tsv").open() as file:
        assert Counter(r["shift_names"] for r in csv.DictReader(file, delimiter="\t")) == expected
    peaks = {round(row["mass"]): row for row in store.report("shifts").to_pylist() if row["mass"]}
    assert peaks[114]["name"] == "GG"
    assert (peaks[-17]["name"], peaks[-17]["other_names"]) == (CASES[2][2], "Gln->pyro-Glu (33%)")
    assert store.select({"peak_id": peaks[-17]["peak_id"], "name": "Gln->pyro-Glu"}).total == 15


def test_a_name_follows_the_fixed_modifications_of_its_own_search(tmp_path, made_up):
    peptides, path = made_up.peptides(1, 8, "C"), tmp_path / "store.duckdb"
    hits = [made_up.Hit(p, (made_up.Shift(4, 151.9966),)) for p in peptides]
    proteins = {"ALL": "".join(peptides)}
    made_up.commit(path, proteins, {"alkylated": hits[:4]})
    store = made_up.commit(path, proteins, {"free": hits[4:]}, key="2", fixed=())
    names = store.sql("select distinct run, name from psms join psm_shifts using (psm_id)")
    assert dict(zip(*names.to_pydict().values(), strict=True)) == {
        "alkylated": f"CarbamidomethylDTT{AS_FIXED}",
        "free": "DTT",
    }
    assert set(store.report("sites")["name"].to_pylist()) == set(names["name"].to_pylist())


def named(tmp_path, made_up, shifts, fixed):
    hits = [
        made_up.Hit(peptide[:-1] + last, (made_up.Shift(*shift),))
        for seed, (inside, last, shift) in enumerate(shifts)
        for peptide in made_up.peptides(seed, 4, inside)
    ]
    proteins = {"ALL": "MKK" + "".join(hit.sequence for hit in hits)}
    store = made_up.commit(tmp_path / "store.duckdb", proteins, {"run": hits}, fixed=fixed)
    peaks = store.sql("select name, kind from shift_peaks where peak_id > 0").to_pylist()
    of_shifts = store.sql("from psm_shifts")["name"].to_pylist()
    assert set(of_shifts) == {peak["name"] for peak in peaks}
    return {p["name"]: p["kind"] for p in peaks}, set(store.report("sites")["name"].to_pylist())


@pytest.mark.parametrize(
    ("fixed", "shifts", "names"),
    [
        (
            (("K", 8.014199),),
            [("", "K", (12, -8.0142)), ("", "R", (12, 10.0083))],
            ["Light SILAC form", "Label:13C(6)15N(4)"],
        ),
        (
            (("K", 32.056407), ("N-term", 32.056407)),
            [("", "K", (12, -4.0251)), ("", "R", (0, 4.0193))],
            [f"Dimethyl{form} in place of fixed +32" for form in ("", ":2H(6)13C(2)")],
        ),
    ],
)
def test_the_other_forms_of_a_label_are_labels_and_no_sites(
    tmp_path, made_up, fixed, shifts, names
):
    kinds, sites = named(tmp_path, made_up, [*shifts, ("R", "R", (4, 28.0313))], fixed)
    assert kinds == dict.fromkeys(names, "label") | {"Dimethyl": "modification"}
    assert sites == {"Dimethyl"}


def test_glycans_have_their_usual_composition_and_cysteine_bridges_their_names(tmp_path, made_up):
    shifts = [
        ("T", "K", (None, 656.2276)),  # or dHex(1)HexNAc(1)NeuGc(1)
        ("T", "K", (4, 2841.9691)),  # three O-glycans, which Unimod lacks
        ("N", "K", (None, 2352.846)),
        ("CC", "K", (4, -148.0306)),
    ]
    kinds, _ = named(tmp_path, made_up, shifts, (("C", 57.021464),))
    assert set(kinds) == {
        *("Hex(1)HexNAc(1)NeuAc(1)", "Hex(3)HexNAc(3)NeuAc(6)", "Hex(7)HexNAc(6)"),
        "Lanthionine bridge",
    }


def test_pyro_glu_takes_the_place_of_an_n_terminal_label(tmp_path, made_up):
    hits = [made_up.Hit("Q" + p, (made_up.Shift(1, -246.1895),)) for p in made_up.peptides(1, 4)]
    proteins, fixed = {"ALL": "MKK" + "".join(h.sequence for h in hits)}, (("N-term", 229.162932),)
    store = made_up.commit(tmp_path / "store.duckdb", proteins, {"run": hits}, fixed=fixed)
    names = store.sql("select name from sites union select name from psm_shifts")["name"]
    assert names.to_pylist() == ["Gln->pyro-Glu in place of fixed +229"]


@pytest.mark.parametrize(
    ("shift", "label", "name", "kind", "ion"),
    [
        ((0, 25.9793), 0.0, HYDANTOIN, "combination", None),  # or an x ion
        ((0, 25.9793), 229.162932, f"{HYDANTOIN} in place of fixed +229", "combination", None),
        ((0, -15.0109), 0.0, None, "novel", "a z+2 ion"),  # or Ser->LacticAcid, with no Ser there
        ((13, -46.0055), 0.0, None, "novel", "an a ion"),
        ((13, -18.0106), 0.0, "Water loss at an end", "artefact", None),
        ((0, -17.0265), 0.0, "Ammonia loss at an end", "artefact", None),
    ],
)
def test_a_fragment_ion_is_an_objection_and_no_modification(
    tmp_path, made_up, shift, label, name, kind, ion
):
    peptides = ["AGV"[n % 3] + p[1:] for n, p in enumerate(made_up.peptides(1, 12))]
    hits = [made_up.Hit(p, (made_up.Shift(shift[0], shift[1] - label),)) for p in peptides]
    proteins, fixed = {"ALL": "MKK" + "".join(peptides)}, (("N-term", label),) * bool(label)
    store = made_up.commit(tmp_path / "store.duckdb", proteins, {"run": hits}, fixed=fixed)
    (peak,) = store.sql("from shift_peaks where peak_id > 0").to_pylist()
    assert (peak["name"], peak["kind"]) == (name, kind)
    assert set(store.sql("from psm_shifts")["name"].to_pylist()) == {name}
    assert f"the mass of {ion}" in peak["verdict"] if ion else peak["verdict"] is None


def test_an_acetylated_and_oxidised_first_methionine_is_not_carboxymethyl(tmp_path, made_up):
    peptides = [f"M{peptide}" for peptide in made_up.peptides(8, 6)]
    hits = [made_up.Hit(p, (made_up.Shift(0, 58.005479, "UNIMOD:6"),)) for p in peptides]
    for name, before in (("Acetyl + Oxidation", ""), ("Carboxymethyl", "MAAK")):
        proteins = {f"P{number}": before + peptide for number, peptide in enumerate(peptides)}
        store = made_up.commit(tmp_path / f"{len(before)}.duckdb", proteins, {"run": hits})
        assert store.report("sites")["name"].to_pylist() == [name] * 6


def test_a_reagent_at_one_place_may_be_an_extra_residue(tmp_path, made_up):
    peptides = made_up.peptides(9, 4)
    proteins = {f"P{number}": f"MAAK{peptide}" for number, peptide in enumerate(peptides)}
    hits = [made_up.Hit(p, (made_up.Shift(0, 71.037114, "UNIMOD:24"),)) for p in peptides]
    for label, own in (("perhaps Propionamide", hits[:1] * 4), ("Propionamide", hits)):
        store = made_up.commit(tmp_path / f"{len(label)}.duckdb", proteins, {"run": own})
        assert store.find("P0 5").hits["label"][0].as_py() == f"P0 A5 +71.037 {label}"
        assert store.report("shifts", brief=True)["explanation"][0].as_py() == label
        assert frequent_shifts(store.path, [1], 0.01)[0].name == label
        assert store.report("sites", brief=True)["name"][0].as_py() == label.replace("perhaps", "?")
