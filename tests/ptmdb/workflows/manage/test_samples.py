from dataclasses import replace

import duckdb
import openpyxl
import pytest

from ptmdb import PtmdbError, Store
from ptmdb.formats.annotations.samples import read_samples
from ptmdb.workflows.commit import commit_search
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


@pytest.fixture
def add_rep1(search_record, tmp_path):
    """Commits FOLDER/rep1.mgf, as a search does."""

    def add(folder, sample=None, condition=None, store="store.duckdb"):
        record = search_record(folder, name="rep1")
        (entry,) = record.runs
        run = replace(entry.run, path=tmp_path / folder / "rep1.mgf")
        entry = replace(entry, run=run, sample=sample, condition=condition)
        commit_search(tmp_path / store, replace(record, runs=[entry]))
        return Store(tmp_path / store)

    return add


def test_files_of_one_name_are_samples_of_their_own(add_rep1):
    add_rep1("c", condition="control")
    add_rep1("t", condition="treated")
    assert labels(add_rep1("m", condition="Control")) == {
        "rep1": ("rep1", "control", None),
        "rep1 (2)": ("rep1 (2)", "treated", None),
        "rep1 (3)": ("rep1 (3)", "control", None),
    }


def test_they_stay_apart_in_a_merge(add_rep1):
    store = add_rep1("c")
    store.merge(add_rep1("t", store="other.duckdb").path)
    assert [sample for sample, *_ in labels(store).values()] == ["rep1", "rep1 (2)"]


def test_a_named_sample_pools_only_runs_that_agree(add_rep1):
    add_rep1("a", "mouse", "control")
    add_rep1("b", "mouse", "CONTROL")
    assert list(labels(add_rep1("c", "mouse", "treated")).values()) == [
        *[("mouse", "control", None)] * 2,
        ("mouse (2)", "treated", None),
    ]


def test_a_table_tells_files_of_one_name_by_their_folders(add_rep1, tmp_path):
    add_rep1("c")
    store, table = add_rep1("t"), tmp_path / "design.csv"
    table.write_text("run,condition\nD:\\T\\rep1.raw,ko\nlost/rep1.mgf,x\nc/rep1.mgf,wt\n")
    assert store.label_from(table) == (2, ["lost/rep1.mgf"])
    assert [condition for _, condition, _ in labels(store).values()] == ["wt", "ko"]
    assert store.label("t/rep1.mgf", replicate=2) == 1
    assert labels(store)["rep1 (2)"] == ("rep1 (2)", "ko", "2")
    with pytest.raises(PtmdbError, match="give the file's folder too"):
        store.label("rep1.mgf", condition="x")


def test_a_condition_has_one_spelling_until_all_its_samples_change(store):
    store.label("b1", condition="Control")
    assert labels(store)["b1"][1] == "control"
    store.label(["a1", "a2", "a3", "b1"], condition="Control")
    assert {condition for _, condition, _ in labels(store).values()} == {"Control", "treated"}


def test_two_spellings_in_an_older_store_are_compared_as_one(store):
    before = store.compare("control", "treated"), store.select({"group": "control"}).total
    with duckdb.connect(store.path) as connection:
        connection.execute("update samples set condition = 'Control' where name = 'a2'")
    assert (store.compare("control", "treated"), store.select({"group": "control"}).total) == before


def test_a_pattern_or_an_experiment_labels_its_runs(store):
    assert store.label("A*", batch=1) == 3
    assert store.label("study", replicate=7) == 6
    found = [(row["batch"], row["replicate"]) for row in store.contents("samples").to_pylist()]
    assert found == [("1", "7")] * 3 + [(None, "7")] * 3
    with pytest.raises(PtmdbError, match="no run, sample or experiment 'c\\*'"):
        store.label("c*", condition="x")
