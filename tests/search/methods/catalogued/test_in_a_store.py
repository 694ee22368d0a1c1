"""The catalogue methods from the command line to the store: lists, settings and stored chains."""

import numpy as np
import pytest
from typer.testing import CliRunner

from ptmdb import PtmdbError, SearchSettings, Store
from ptmdb.cli.search import commands
from ptmdb.workflows.search.catalogue import load_catalogue

ACETYL, DIMETHYL, DEAMIDATED, NITRO, PROBE = 42.010565, 28.0313, 0.984016, 44.985078, 171.517
MYRISTOYL, PHOSPHO = 210.198366, 79.966331
OPEN = "LDEAGFSTVHLADER"  # its spectrum has no peak between S and T
FIRST, INNER = "GDLAEVFHLNDAR", "GLDEAVFHLANDFR"
TAIL, PAIR, PROBED = "GKGGKGLGKGGAKR", "VFDLAEANGKLHEADVR", "AVLDGHFLAVGNLR"
NITRATED = ["LGSDAVEHYFLAGNR", "DLAYEFGHVLTR", "EVHLDYAGFNLDR"]
PROTEIN = f"M{FIRST}{INNER}{TAIL}{PAIR}{OPEN}{PROBED}{''.join(NITRATED)}"
TOLERANCES = {"fragment_tol": "20ppm", "precursor_tol": "10ppm"}


@pytest.fixture(scope="module")
def files(lab, tmp_path_factory):
    """A run whose titles are these names, and its proteins."""
    shifted = {
        "tail": (TAIL, dict.fromkeys((2, 5, 9, 13), ACETYL)),
        "open": (OPEN, {7: PHOSPHO}),
        "pair": (PAIR, {8: DEAMIDATED, 10: DIMETHYL}),
        "first": (FIRST, {1: MYRISTOYL}),
        "inner": (INNER, {1: MYRISTOYL}),
        "probed": (PROBED, {6: PROBE}),
        **{f"nitro{n}": (p, {p.index("Y") + 1: NITRO}) for n, p in enumerate(NITRATED)},
    }
    truths = {title: lab.Truth(*given, seen=1) for title, given in shifted.items()}
    truths |= {p: lab.Truth(p) for p in [*lab.peptides[:130], FIRST, INNER, PROBED]}
    spectra, folder = lab.simulate(truths.values()), tmp_path_factory.mktemp("catalogued")
    with (folder / "run.mgf").open("w") as file:
        for i, title in enumerate(truths):
            file.write(f"BEGIN IONS\nTITLE={title}\nPEPMASS={spectra.precursor_mz[i]}\nCHARGE=2+\n")
            peaks = range(*spectra.offsets[i : i + 2])
            if title == "open":
                b7 = sum(map(lab.residues.get, OPEN[:7])) + PHOSPHO + 1.00728
                between = np.array([b7, 2 * spectra.precursor_mz[i] - b7])
                peaks = [p for p in peaks if np.abs(between - spectra.mz[p]).min() > 0.05]
            file.writelines(f"{spectra.mz[p]} {spectra.intensity[p]}\n" for p in peaks)
            file.write("END IONS\n")
    proteins = enumerate([*lab.proteins[:50], PROTEIN])
    (folder / "proteins.fasta").write_text("".join(f">P{n}\n{p}\n" for n, p in proteins))
    return folder / "run.mgf", folder / "proteins.fasta"


@pytest.fixture(scope="module")
def store(files):
    """Search 1 is by chains, and search 2 by the tree with a short list."""
    store = Store(files[0].with_name("store.duckdb"))
    store.search(*files, method="chain", **TOLERANCES)
    store.add_mod("Probe", mass=PROBE, sites="H")
    store.add_mod("Anchor", mass=MYRISTOYL + 0.002, sites="Protein N-term")
    store.save_mod_list("few", ["Acetyl@K", "Probe", "Anchor"])
    options = "--method tree --mods few --set tree.mb=4 --fragment-tol 20ppm --precursor-tol 10ppm"
    paths = [store.path, files[0], "--fasta", files[1]]
    result = CliRunner().invoke(commands, [*map(str, paths), *options.split()])
    assert result.exit_code == 0, result.exception
    return store


def matches(store, search):
    query = "select title, psm_id, peptidoform from all_psms where search_id = ?"
    return {row["title"]: row for row in store.sql(query, [search]).to_pylist()}


def test_a_list_is_all_that_is_searched(store):
    found = matches(store, 2)
    assert found["tail"]["peptidoform"] == TAIL.replace("K", "K[+42.0106]")
    assert found["probed"]["peptidoform"] == PROBED.replace("H", "H[+171.5170]")
    query = """select distinct round(mass, 3), if(position = 0, '^', residue)
        from match_shifts join matches using (psm_id) where search_id = 2"""
    sites = {tuple(row.values()) for row in store.sql(query).to_pylist()}
    assert sites == {(42.011, "K"), (171.517, "H"), (210.2, "^")}


def test_a_protein_terminal_modification_stays_off_inner_peptides(store):
    found = matches(store, 2)
    assert found["first"]["peptidoform"] == f"[+210.2004]-{FIRST}"
    assert "210" not in found.get("inner", {"peptidoform": ""})["peptidoform"]


def test_the_histone_chain_has_a_gap_for_each_acetyl_group(store):
    best = store.tag_chains(matches(store, 1)["tail"]["psm_id"])[0]
    assert best.notation.upper() == "__GG_GLG_GGA__"  # as in the paper's first figure
    assert [(gap.start, gap.stop) for gap in best.gaps] == [(1, 2), (5, 5), (9, 9), (13, 14)]
    assert [gap.mass_offset for gap in best.gaps] == pytest.approx([ACETYL] * 4, abs=0.01)
    assert best.shifts() == [(site, pytest.approx(ACETYL)) for site in (2, 5, 9, 13)]


def test_one_gap_holds_two_modifications(store):
    psm_id = matches(store, 1)["pair"]["psm_id"]
    (gap,) = (gap for gap in store.tag_chains(psm_id)[0].gaps if gap.explanations)
    best = gap.explanations[0]
    assert best.is_reported
    assert [(m.position, m.name) for m in best.modifications] == [
        (8, "Deamidated"),
        (10, "Dimethyl"),
    ]
    query = "select modifications from gap_explanations where psm_id = ? and chain = 1 and rank = 1"
    assert store.sql(query, [psm_id])[0].to_pylist() == ["Deamidated@8; Dimethyl@10"]


def test_another_explanation_can_be_picked(store):
    chain = store.tag_chains(matches(store, 1)["open"]["psm_id"])[0]
    (gap,) = (gap for gap in chain.gaps if gap.explanations)
    first, second, *others = gap.explanations
    assert (first.is_reported, second.is_reported) == (True, False)
    assert first.score == 0 > second.score >= max((one.score for one in others), default=-99)
    assert chain.shifts() == [(7, pytest.approx(PHOSPHO))]
    assert chain.shifts({gap.number: 2}) == [(8, pytest.approx(PHOSPHO))]
    with pytest.raises(PtmdbError, match="no explanation 99"):
        chain.shifts({gap.number: 99})


def test_only_the_chain_search_has_chains(store):
    assert store.tag_chains(matches(store, 2)["tail"]["psm_id"]) == []
    with pytest.raises(PtmdbError, match="no match with psm_id 99999"):
        store.tag_chains(99999)


def test_what_recurs_in_the_store_is_trusted(store):
    settings = SearchSettings(method="tree")
    assert "UNIMOD:354" in load_catalogue(store.path, settings)[1]
    assert (
        "UNIMOD:354"
        not in load_catalogue(store.path, settings.assigned(["tree.trust_store=off"]))[1]
    )


def test_a_search_is_a_repeat_until_its_catalogue_changes(store, files):
    def search():
        return store.search(*files, method="tree", mods="same", tree={"mb": 4}, **TOLERANCES)

    store.save_mod_list("same", ["Anchor", "Probe", "Acetyl@K"])
    assert search().search_id == 2
    store.save_mod_list("same", ["Acetyl@K"])
    assert search().search_id == 3
    with pytest.raises(PtmdbError, match="no modification list named 'other'"):
        store.search(*files, method="chain", mods="other")


def test_chains_survive_a_stop_and_do_not_depend_on_threads(store, files, tmp_path, monkeypatch):
    again = Store(tmp_path / "again.duckdb")
    with monkeypatch.context() as patch:
        patch.setattr("ptmdb.workflows.search.storing.Storing.commit", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            again.search(*files, method="chain", threads=1, **TOLERANCES)
    monkeypatch.setattr("ptmdb.workflows.search.preparations.RecognisingSearcher.search", None)
    again.search(*files, method="chain", **TOLERANCES)
    for table in ("match_chains", "chain_gaps", "gap_modifications"):
        rows = again.sql(f"from {table} order by all")
        assert rows.num_rows
        assert rows == store.sql(f"from {table} order by all")


def test_parameters_save_and_load(tmp_path):
    settings = SearchSettings(method="chain", mods="few").changed(tree={"npm": True})
    settings = settings.assigned(["chain.window=50", " Chain.mods-per-gap = 2"])
    assert (settings.chain.window, settings.chain.mods_per_gap, settings.tree.npm) == (50, 2, True)
    settings.save(tmp_path / "settings.toml")
    assert SearchSettings.load(tmp_path / "settings.toml") == settings
    assert "tree" not in settings.in_effect()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mb=4", "write tree.NAME=VALUE"),
        ("chain.window=50", "needs --method chain"),
        ("tree.depth=4", "tree.depth is no parameter. They are: mb, "),
        ("tree.mb=2.5", "tree.mb must be a whole number"),
        ("tree.mb=0", "tree.mb must be 1 to 10"),
        ("tree.sr=nan", "tree.sr must be 0 to 1"),
        ("tree.npm=maybe", "tree.npm must be true or false"),
    ],
)
def test_a_wrong_parameter_is_refused(text, message):
    with pytest.raises(PtmdbError, match=message):
        SearchSettings(method="tree").assigned([text])


def test_the_blind_search_takes_no_list():
    with pytest.raises(PtmdbError, match="needs --method tree or chain"):
        SearchSettings(mods="few")
