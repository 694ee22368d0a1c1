"""The HTML report, the workbook and the CSV file. The dashboard's tests open the first."""

import csv
import json
import re
import shutil
from pathlib import Path

import openpyxl
import pytest
from lxml import html

from ptmdb import PtmdbError, Store
from ptmdb.documents import page, workbook
from ptmdb.reports.methods_section import methods
from ptmdb.reports.scope import Scope
from ptmdb.store.connection import writing

HOSTILE = "=1+1 </script><img src=x onerror=alert(1)> {{ 7 * 7 }} #N/A"


@pytest.fixture(scope="module")
def store(study, tmp_path_factory):
    store = Store(shutil.copy(study.path, tmp_path_factory.mktemp("documents")))
    store.label("one", sample=HOSTILE, condition="#N/A")
    return store


def sheet_rows(sheet):
    headings, *rows = sheet.iter_rows(values_only=True)
    return [dict(zip(headings, row, strict=True)) for row in rows]


def test_the_report_has_the_findings_and_keeps_text_as_text(store, tmp_path):
    exported = store.export(tmp_path / "report.html", a="#N/A", b="two")
    tree = html.parse(exported.file).getroot()
    section = {one.get("id"): one for one in tree.iter("section")}
    assert exported.records == store.select({}).total
    assert "+207.04" in section["novel"].text_content()
    assert len(section["sites"].findall(".//tbody/tr")) == store.report("sites").num_rows
    assert "(+57.0215 Da) on C" in section["methods"].text_content()
    assert "Mantel and Haenszel 1959. J Natl" in section["methods"].text_content()
    assert HOSTILE in [cell.text for cell in section["overview"].iter("td")]
    assert tree.xpath("//img | //*[@src] | //*[@onerror]") == []


def test_the_methods_say_what_was_recognised_and_whether_there_are_second_peptides(store, tmp_path):
    path = Path(shutil.copy(store.path, tmp_path))

    def text(change):
        with writing(path) as connection:
            connection.execute(change)
        return " ".join(methods(path, Scope()).paragraphs)

    def searched_with(**settings):
        return text(f"update searches set settings = '{json.dumps(settings)}'")

    assert "second one" not in text("update matches set rank = 1")
    assert "second one" in text("update matches set rank = 2 where psm_id % 2 = 0")
    assert "chose" not in searched_with(automatic=["enzyme", "fixed"], recognition=False)
    found = searched_with(automatic=["fixed"], recognition=True, label_forms=["Label:13C(6)@K"])
    assert "chose the fixed modifications from" in found
    assert "as shifts: Label:13C(6) on K." in found


def test_a_report_is_cut_until_it_fits(store, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "_ROWS", 16)
    out = store.export(tmp_path / "report.html").file
    assert "the first 16 of" in out.read_text("utf-8")
    monkeypatch.setattr(page, "MOST_BYTES", out.stat().st_size - 1)
    assert store.export(out).file.stat().st_size <= page.MOST_BYTES
    assert "the first 8 of" in out.read_text("utf-8")


def test_the_workbook_has_a_sheet_for_each_report(store, tmp_path):
    book = openpyxl.load_workbook(store.export(tmp_path / "report.xlsx").file)
    assert {"Summary", "Shifts", "Matrix", "Sites", "Substitutions", "Proteins"} < {
        *book.sheetnames
    }
    expected = store.report("sites").to_pylist()
    shown = [(r["Accession"], r["Position"], r["Shift (Da)"]) for r in sheet_rows(book["Sites"])]
    assert shown == [(r["accession"], r["position"], round(r["mass"], 4)) for r in expected]
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} <= {"s", "n", "inlineStr"}
    assert HOSTILE in [row["Sample"] for row in sheet_rows(book["Runs"])]
    assert [c.value for c in cells if c.row == 1 and re.search(r"\b(id|key)$", str(c.value))] == []
    assert [c.value for c in cells if c.data_type == "n" and len(str(c.value)) > 10] == []


def test_a_sheet_that_excel_cannot_hold_is_cut_with_a_warning(store, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 10)
    exported = store.export(tmp_path / "report.xlsx")
    assert any("Sites is cut short" in warning for warning in exported.warnings)
    assert len(sheet_rows(openpyxl.load_workbook(exported.file)["Sites"])) == 10


def test_a_csv_file_has_the_matches_without_ids(store, tmp_path):
    exported = store.export(tmp_path / "matches.csv", where="delta_mass > 200")
    with exported.file.open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == exported.records == 17
    assert {row["sample"] for row in rows} == {f"'{HOSTILE}"}
    assert re.fullmatch(r"W4\(\+207\.04\d\d\)", rows[0]["shifts"])
    assert [name for name in rows[0] if name.endswith("_id")] == []


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("x.html", {"where": "true"}, "neither --where"),
        ("x.xlsx", {"a": "two"}, "two groups"),
        ("x.csv", {"a": "two", "b": "#N/A"}, "an .html or .xlsx"),
        ("x.html", {"q_value": 0.5}, "between 0 and 0.1"),
        ("x.html", {"experiment": "third"}, "no experiment"),
        ("none/x.html", {}, "no folder"),
    ],
)
def test_a_report_that_cannot_be_made_leaves_no_file(store, tmp_path, name, options, words):
    with pytest.raises(PtmdbError, match=words):
        store.export(tmp_path / name, **options)
    assert list(tmp_path.iterdir()) == []
