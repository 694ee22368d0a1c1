import gzip

import openpyxl
import pytest

from ptmdb.errors import PtmdbError
from ptmdb.formats.results.reading import read_results, result_format
from ptmdb.formats.text import limits
from ptmdb.inspection import inspect

COLUMNS = [
    "run",
    "scan",
    "charge",
    "retention_time",
    "peptidoform",
    "proteins",
    "is_decoy",
    "score",
]
EXPECTED = [
    ["a", 7, 2, 90, "[+42.0106]-AC[+57.0215]M[+15.9949]DEK", "P1", False, 30],
    ["a", 9, 2, 120, "LLSAGR", "P2", True, 10],
]
FORMS = {
    "plain": str.encode,
    "Windows": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "gzip": lambda text: gzip.compress(text.encode("utf-8-sig")),
}


def rows(path):
    return [list(row.values()) for row in inspect(path).select(COLUMNS).to_pylist()]


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_same_hits(write, result_files, engine, form):
    path = write("a.txt", FORMS[form](result_files[engine]))
    assert result_format(path) == engine
    assert rows(path) == EXPECTED


def test_tables_that_went_through_a_spreadsheet_or_cat(write, result_files, tmp_path):
    header, first, second = lines = result_files["Sage"].splitlines()
    assert rows(write("a.tsv", f"My search\n\n{header}\n{first}\n{header}\n{second}\n")) == EXPECTED
    cells = [[c.replace(".", ",") if c[0].isdigit() else c for c in x.split("\t")] for x in lines]
    assert rows(write("a.csv", "\n".join(map(";".join, cells)))) == EXPECTED
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append(line.split("\t"))
    book.save(tmp_path / "a.xlsx")
    assert rows(tmp_path / "a.xlsx") == EXPECTED


@pytest.mark.parametrize("engine", ["MaxQuant", "mzTab"])
def test_site_probabilities(write, result_files, engine):
    mods = read_results(write("a", result_files[engine])).hits[0].mods
    assert {mod.position: mod.probability for mod in mods} == {0: None, 3: 0.75}


@pytest.mark.parametrize(
    "modified", ["_(ac)ACM(ox)DEK_", "_(Acetyl (Protein N-term))ACM(My own name (M))DEK_"]
)
def test_maxquant_names(write, result_files, modified):
    usual = "_(Acetyl (Protein N-term))ACM(Oxidation (M))DEK_"
    other_with_c = "a\t11\tUnmodified\t_ACK_\t\tP1\t1\t378.180566\t3\t5\t\n"
    text = result_files["MaxQuant"].replace(usual, modified) + other_with_c
    assert rows(write("a", text))[:2] == EXPECTED


@pytest.mark.parametrize(
    ("engine", "old", "new", "message"),
    [
        ("Sage", "[+15.994915]", "[16]", "line 2: '16' is neither"),
        ("Sage", "\t10\n", "\t10\t11\n", "line 3: the row has 12 cells"),
        ("FragPipe", "3M(", "4M(", "line 2: 'ACMDEK' has no M at position 4"),
        ("MSFragger", "\t30\t", "\tthirty\t", "line 2: 'thirty' is not a number"),
        ("mzTab", "\tms_run[1]:scan=9", "", "line 8: the row does not have the columns"),
        ("mzTab", "PSH", "MTD\tsoftware[1]\t[MS, MS:1003281, Casanovo, 4]\nPSH", "ptmdb align"),
        ("pepXML", 'position="3"', 'position="7"', "line 6: a modification at position 7"),
        ("pepXML", "<search_summary", '<search_summary precursor_mass_type="average"', "average"),
        ("pepXML", "<msms_pipe", '<!DOCTYPE x [<!ENTITY e "e">]><msms_pipe', "DOCTYPE"),
        ("mzIdentML", 'peptide_ref="p2"', 'peptide_ref="p3"', "'p3' is referred to"),
        ("X!Tandem", "</bioml>", "", "cut short"),
    ],
)
def test_faults_are_named_with_their_line(write, result_files, engine, old, new, message):
    with pytest.raises(PtmdbError, match=f"faulty.*{message}"):
        read_results(write("faulty", result_files[engine].replace(old, new)))


def test_what_is_left_out_is_counted(write, result_files):
    results = read_results(write("a", result_files["Sage"].replace("LLSAGR", "LLXAGR")))
    assert (len(results.hits), results.left_out) == (
        1,
        {"a residue of unknown mass (B, X or Z)": 1},
    )


def test_the_limit_on_hits(write, result_files, monkeypatch):
    monkeypatch.setattr(limits, "RESULT_HITS", 1)
    with pytest.raises(PtmdbError, match="limit of 1 matches"):
        read_results(write("a", result_files["Sage"]))


@pytest.mark.filterwarnings("error")
def test_damaged_copies_give_hits_or_our_error(write, result_files, engine, damaged_copies):
    outcomes = set()
    for data in damaged_copies(result_files[engine].encode(), engine):
        try:
            table = inspect(write("damaged.txt", data))
        except PtmdbError as error:
            assert "damaged.txt" in str(error)
            outcomes.add("error")
        else:
            assert all(mz > 0 for mz in table["precursor_mz"].to_pylist())
            outcomes.add("hits")
    assert outcomes == {"error", "hits"}


@pytest.mark.parametrize("typed", ["-1.234,5", "-1 234,5", "\u22121,234.5", "-\uff11234.5"])
def test_numbers_as_spreadsheets_show_them(write, result_files, typed):
    results = read_results(write("a", result_files["Sage"].replace("\t30\n", f"\t{typed}\n")))
    assert results.hits[0].scores == {"hyperscore": -1234.5}
