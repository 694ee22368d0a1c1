import pytest

from ptmdb import PtmdbError


def peak_at(store, mass, **filters):
    rows = store.report("shifts", **filters).to_pylist()
    (row,) = [row for row in rows if row["mass"] and abs(row["mass"] - mass) < 0.005]
    return row


@pytest.mark.parametrize(
    ("mass", "name", "kind"),
    [
        (15.9949, "Oxidation", "modification"),
        (42.0106, "Acetyl", "modification"),
        (-57.0215, "Free cysteine", "artefact"),
        (1.0034, "Isotope error +1", "artefact"),
        (128.095, "Extra Lys", "artefact"),
        (48.0, "Val->Phe", "substitution"),
    ],
)
def test_known_masses_are_named_by_their_residues(study, mass, name, kind):
    row = peak_at(study, mass)
    assert (row["name"], row["kind"], row["is_novel"]) == (name, kind, False)


def test_two_common_modifications_explain_a_mass(study):
    row = peak_at(study, 95.9612)
    assert (row["name"], row["kind"]) == ("Oxidation + Phospho", "combination")
    assert row["parent_id"] == peak_at(study, 15.9949)["peak_id"]


def test_a_novel_peak_comes_with_its_evidence(study):
    row = peak_at(study, 207.0451)
    assert row["mass"] == pytest.approx(207.0451, abs=0.001)
    expected = {"is_novel": True, "name": None, "psms": 16, "peptides": 8, "residue": "W"}
    expected |= {"motif": "Axx[W]xxW", "rt_offset": 90, "same_site_shifts": "+31.990", "samples": 1}
    assert {key: row[key] for key in expected} == expected
    assert row["neutral_loss"] == pytest.approx(120.04, abs=0.01)
    assert row["enrichment"] > 10
    formulas = study.peak(row["peak_id"])["formulas"]["formula"].to_pylist()
    assert formulas[0] == row["formula"]


def test_a_terminal_preference_is_told(study):
    assert [peak_at(study, m)["terminus"] for m in (42.0106, 15.9949)] == ["N-term", None]


def test_both_readings_of_a_mass_are_ranked_and_named_by_residue(study):
    parts = study.peak(peak_at(study, 15.9949)["peak_id"])
    assert parts["explanations"]["name"].to_pylist()[:2] == ["Oxidation", "Ala->Ser"]
    assert {r["residue"]: r["name"] for r in parts["residues"].to_pylist()} == {
        "M": "Oxidation",
        "A": "Ala->Ser",
    }


def test_a_near_tie_is_stored_as_the_search_settled_it(study):
    query = """select position, residue, site_probability, peptidoform
               from psm_shifts join psms using (psm_id)
               where sequence = 'TTDAMGGFEEK' order by psm_id"""
    assert [tuple(row.values()) for row in study.sql(query).to_pylist()] == [
        (4, "A", 0.5, "TTDA[+15.9951]MGGFEEK"),
        (4, "A", 0.95, "TTDA[+15.9951]MGGFEEK"),
    ]


def test_the_matrix_scores_cells_against_chance(study):
    cells = {(r["nominal_mass"], r["site"]): r for r in study.report("matrix").to_pylist()}
    assert (cells[16, "M"]["psms"], cells[16, "M"]["shifts"]) == (10, 11)
    assert cells[16, "M"]["score"] > 5 > 1 > cells[16, "A"]["score"]
    assert cells[42, "N-term"]["psms"] == 6
    assert cells[1, None]["score"] is None


def test_naming_a_peak_adds_it_to_the_catalogue_until_it_is_forgotten(own_study):
    peak_id = peak_at(own_study, 207.0451)["peak_id"]
    with pytest.raises(PtmdbError, match="Give another formula"):
        own_study.name_peak(peak_id, "Mine", formula="C2H2O")
    own_study.name_peak(peak_id, "Mine's")
    row = peak_at(own_study, 207.0451)
    assert (row["peak_id"], row["name"], row["is_novel"]) == (peak_id, "Mine's", False)
    assert own_study.mods("mine's")["sites"].to_pylist() == ["W"]
    names = own_study.sql(f"select distinct name from psm_shifts where peak_id = {peak_id}")
    assert names["name"].to_pylist() == ["Mine's"]
    own_study.forget_mod("Mine's")
    assert peak_at(own_study, 207.0451)["is_novel"]
    own_study.mark_artefact(peak_id)
    assert peak_at(own_study, 207.0451)["kind"] == "artefact"


def test_a_naming_list_limits_names_but_makes_nothing_novel(own_study):
    own_study.save_mod_list("few", ["Oxidation@M"])
    own_study.use_mod_list("few")
    acetyl = peak_at(own_study, 42.0106)
    assert (acetyl["name"], acetyl["kind"], acetyl["is_novel"]) == (None, "unlisted", False)
    assert peak_at(own_study, 15.9949)["name"] == "Oxidation"
    assert own_study.sql("from psm_shifts where name = 'Acetyl'").num_rows == 0
    own_study.use_mod_list(None)
    assert peak_at(own_study, 42.0106)["name"] == "Acetyl"
