import openpyxl
import pytest

from ptmdb import PtmdbError
from ptmdb.formats.annotations.samples import read_samples
from ptmdb.workflows.imports.annotations import import_file
from tests.paths import SHARED_DATA, needs_shared_data

SDRF = SHARED_DATA / "sdrf"


@pytest.fixture
def store(own_six_runs):
    return own_six_runs


def labels(store):
    rows = store.contents("runs").to_pylist()
    return {row["run"]: (row["sample"], row["condition"], row["replicate"]) for row in rows}


def test_tables_relabel_runs_as_people_write_them(store, tmp_path):
    table = tmp_path / "design.csv"
    text = "My design\nRaw file;Sample;Group;Bio replicate\n"
    text += "C:\\data\\A1.raw;m 1;wt;1,0\na2.mzML;m 1;wt;1\nzz;;;\n"
    table.write_text(text, "utf-16")
    assert store.label_from(table) == (2, ["zz"])
    book = openpyxl.Workbook()
    for row in (["sample", "condition", "replicate"], ["b1", "ko", 2]):
        book.active.append(row)
    book.save(tmp_path / "design.xlsx")
    store.label_from(tmp_path / "design.xlsx")
    found = labels(store)
    assert [found[run] for run in ("a1", "a2", "a3", "b1")] == [
        *[("m 1", "wt", "1")] * 2,
        ("a3", "control", None),
        ("b1", "ko", "2"),
    ]
    assert store.contents("samples").num_rows == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("run,condition\na1,x\na1,y\n", "line 3: line 2 labels the same run"),
        ("run,sample,condition\na1,s,x\na2,s,y\n", "cannot have both the condition"),
        ("run,condition\nq,x\n", "no row names a run"),
        ("run,condition\na1,x\n,y\n", "line 3: the row names no run"),
        ("name,colour\na1,x\n", "no header of a sample table"),
    ],
)
def test_a_faulty_table_changes_nothing(store, tmp_path, text, message):
    (tmp_path / "design.csv").write_text(text)
    with pytest.raises(PtmdbError, match=message):
        store.label_from(tmp_path / "design.csv")
    assert labels(store)["a1"] == ("a1", "control", None)


def test_the_channels_of_one_run_are_not_compared(store, tmp_path):
    lines = ["source name\tcomment[data file]\tcomment[label]\tfactor value[disease]"]
    lines += [
        f"{s}\t{run}.raw\tTMT12{i}\t{s}ish" for run in ("a1", "a2") for i, s in ((6, "x"), (7, "y"))
    ]
    (tmp_path / "sdrf.tsv").write_text("\n".join(lines))
    assert "runs labelled: 2" in import_file(store.path, tmp_path / "sdrf.tsv")
    assert labels(store)["a1"] == labels(store)["a2"] == ("x and 1 more", None, None)
    for groups in (("xish", "yish"), ("x", "treated")):
        with pytest.raises(PtmdbError, match="counts of spectra cannot tell them apart"):
            store.compare(*groups)


@needs_shared_data
def test_public_sdrf_files_are_read():
    rows = read_samples(SDRF / "PXD001819.label-free.sdrf.tsv")
    assert (len(rows), len({r.sample for r in rows}), len({r.condition for r in rows})) == (
        27,
        9,
        9,
    )
    assert (rows[0].run, rows[0].channel) == ("UPS1_12500amol_R1.raw", "")
    rows = read_samples(SDRF / "MSV000079033.TMT10.sdrf.tsv")
    assert (len({row.channel for row in rows}), rows[0].condition) == (10, "blood plasma")
