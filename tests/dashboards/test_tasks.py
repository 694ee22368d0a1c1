"""What a biologist comes for, each within three clicks of the first page."""

import io

import openpyxl
import pytest

from tests.dashboards.conftest import DIAGNOSTIC

_COUNT_CLICKS = """() => {
    window.clicks = 0;
    addEventListener("click", event => window.clicks += event.isTrusted, true);
}"""


@pytest.fixture
def first_page(tab):
    """The Overview of a store of three experiments. It counts the clicks that follow."""
    tab.server.store.label(["a2", "b1"], experiment="repeat")
    tab.open()
    tab.page.evaluate(_COUNT_CLICKS)
    yield tab
    assert 1 <= tab.page.evaluate("window.clicks") <= 3


def search(tab, text):
    tab.page.get_by_role("textbox", name="Search the store").click()
    tab.type("Search the store", text)
    tab.arrive("find", f"text={text.replace(' ', '+')}")


def test_find_a_gene(first_page):
    tab = first_page
    search(tab, "gstp1")
    assert {row["Experiment"] for row in tab.rows("seen")} == {"study", "repeat", "de novo"}
    tab.press("Open the protein")
    tab.arrive("protein")
    tab.sees("GN=GSTP1")
    assert tab.page.get_by_role("textbox", name="Search the store").input_value() == ""


def test_in_which_experiments_a_site_was_seen(first_page, study):
    tab = first_page
    query = "from sites where gene = 'GSTP1' and residue = 'W' order by position limit 1"
    (site,) = study.store.sql(query).to_pylist()
    search(tab, f"GSTP1 W{site['position']}")
    if "+173" not in tab.main.locator(".st-key-detail .heading").inner_text():
        tab.click_row("hits", ["+173" in row["Found"] for row in tab.rows("hits")].index(True))
        tab.arrive("find", "hit=")
    seen = [(row["Experiment"], row["Sample"], row["Spectra"]) for row in tab.rows("seen")]
    assert seen == [("repeat", "b1", "2"), ("study", study.hostile, "3")]


def test_judge_a_novel_shift(first_page, study):
    tab = first_page
    (peak,) = study.store.sql("from shift_peaks where is_novel").to_pylist()
    tab.click_row("novel_shifts", 0, "Evidence")
    tab.arrive("novel", f"peak_id={study.novel}")
    tab.sees("For: it recurs on 10 peptides")
    assert f"q-value\n{peak['q_value']:.2g}" in tab.main.locator(".facts").inner_text()
    assert float(tab.rows("ions")[0]["m/z"]) == pytest.approx(DIAGNOSTIC, abs=0.003)
    tab.sees("No other shift derives from it")
    tab.sees("Below, unshifted: ")
    above, below = [t for t in tab.traces("spectrum") if t.get("name") == "labels"]
    assert {"y<sub>7</sub>*", f"{DIAGNOSTIC:.2f}"} <= {
        t[:-1] if t[0] == "3" else t for t in above["text"]
    }
    assert "y<sub>7</sub>" in below["text"] and max(below["y"]) < 0


def test_hand_over_the_report_and_the_workbook(first_page):
    report = first_page.download("html").decode()
    assert report.lower().startswith("<!doctype html") and "+173.37" in report
    book = openpyxl.load_workbook(io.BytesIO(first_page.download("xlsx")))
    assert any("GSTP1" in row for sheet in book for row in sheet.values)
