"""The Compare page, in a browser."""

from tests import quantified
from tests.dashboards.test_pages import parsed


def test_compare_finds_the_shift_of_one_condition(tab, study):
    tab.open("compare")
    volcano = {trace["name"]: trace for trace in tab.traces("volcano")}
    dots = [dot for one in volcano.values() for dot in zip(one["x"], one["hovertext"], strict=True)]
    (novel,) = [x for x, words in dots if "+173" in words]
    assert novel > 2
    tab.main.locator(".xtick", has_text=study.hostile).wait_for()
    by_sample = parsed(tab.download("shifts-by-sample"))
    assert {row["sample"] for row in by_sample if row["mass"].startswith("173")} == {
        "b1",
        f"'{study.hostile}",
    }
    tab.press("Only in B (1)")
    tab.arrive("compare", "part=b")
    tab.click_point("volcano", "+173")
    tab.sees("1 of 50 spectra in control, treated, with +173")
    tab.open("compare", a="a1", b="b1")
    tab.sees("Nothing can be tested")


def test_a_point_opens_its_replicates_and_elution_profiles(visit, server, tmp_path):
    names = ["a1", "a2", "<b>a3</b>", "b1", "b2", "b3"]
    runs = dict(zip(names, quantified.amounts([0, 0, 0, 1, 1, 1]).T, strict=True))
    store = quantified.label_free(tmp_path / "store.duckdb", runs, ["control"] * 3 + ["ko"] * 3)
    server.store.path.with_name("copy").write_bytes(store.path.read_bytes())
    server.store.path.with_name("copy").replace(server.store.path)
    tab = visit(server)
    tab.open("compare", by="site")
    tab.sees("In ko against control, 10 of 77 tested sites change apart from the protein")
    tab.main.locator(
        ".st-key-chart-volcano .annotation-text", has_text="S4 Phospho"
    ).first.wait_for()
    ticks = tab.main.locator(".st-key-chart-heat-map g.xtick")
    ticks.first.wait_for()
    assert ticks.all_text_contents() == names
    assert [trace["name"] for trace in tab.traces("pca")] == ["control", "ko"]
    tab.click_point("heat-map", "P12 S4")
    tab.arrive("compare", "row=")
    tab.sees("Occupancy takes both forms to ionise alike")
    control, ko, _ = tab.traces("intensities")
    assert len(ko["y"]) == 3 and min(ko["y"]) > max(control["y"])
    assert [len(trace["x"]) for trace in tab.traces("elution")] == [5] * 6
    tab.press("Only in B (1)")
    tab.arrive("compare", "part=b")
    assert [row["Accession"][:3] for row in tab.rows("comparison")] == [quantified.INDUCED]
    tab.open("compare", by="site", raw=1)
    tab.sees("with the protein's change left in")
    tab.open("compare", by="site", a="a1", b="b1")
    tab.sees("Nothing can be tested")
    assert len(tab.traces("volcano")[0]["x"]) == 78
