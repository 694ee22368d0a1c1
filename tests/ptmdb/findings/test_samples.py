import shutil

import numpy as np
import openpyxl
import pytest
from typer.testing import CliRunner

from ptmdb import PtmdbError, Store
from ptmdb.cli.main import app
from ptmdb.formats.annotations.samples import read_samples
from ptmdb.workflows.imports.annotations import import_file
from tests.paths import SHARED_DATA, needs_shared_data

SDRF = SHARED_DATA / "sdrf"
RUNS = [f"{group}{number}" for group in "ab" for number in (1, 2, 3)]


@pytest.fixture(scope="module")
def six_runs(tmp_path_factory, made_up):
    """In b, a phosphosite is four times as occupied, and an often oxidised protein five times as
    abundant."""
    rng = np.random.default_rng(3)
    (regulated,), (rare, abundant) = made_up.peptides(1, 1, "S"), made_up.peptides(2, 2, "M")

    def hits(peptide, depth, share, mass):
        shifts = (made_up.Shift(4, mass),)
        return [made_up.Hit(peptide, shifts * int(flag)) for flag in rng.random(depth) < share]

    runs = {
        name: hits(regulated, 120, 0.4 if is_b else 0.1, 79.9663)
        + hits(rare, 100, 0.05, 15.9949)
        + hits(abundant, 200 if is_b else 40, 0.6, 15.9949)
        for name in RUNS
        for is_b in [name[0] == "b"]
    }
    proteins = {"REG": regulated, "RARE": rare, "RICH": abundant}
    store = made_up.commit(tmp_path_factory.mktemp("six") / "store.duckdb", proteins, runs)
    store.label(RUNS[:3], condition="control")
    store.label(RUNS[3:], condition="treated")
    return store


@pytest.fixture
def store(six_runs, tmp_path):
    return Store(shutil.copy(six_runs.path, tmp_path))


def labels(store):
    rows = store.contents("runs").to_pylist()
    return {row["run"]: (row["sample"], row["condition"], row["replicate"]) for row in rows}


@pytest.mark.parametrize("by", ["shift", "site"])
def test_a_fourfold_change_is_found_and_abundance_is_no_regulation(six_runs, by):
    found, *others = six_runs.compare("control", "treated", by=by).to_pylist()
    assert found["name"] == "Phospho" and found["adjusted_p_value"] < 0.02
    assert 0 < found["low"] < 2 < found["high"]
    key = "peak_id" if by == "shift" else "site_id"
    assert six_runs.select({key: found[key]}, sample=RUNS[3:]).total == found["psms_b"]
    assert others and all(row["p_value"] > 0.05 and row["low"] < 0 < row["high"] for row in others)
    if by == "shift":
        assert others[0]["share_b"] > 1.7 * others[0]["share_a"]  # what naive pooling would report


def test_fractions_are_pooled_and_without_replicates_there_is_no_test(store):
    store.label(RUNS[:3], replicate=1)
    row = store.compare("control", "treated", by="site").to_pylist()[0]
    assert (row["replicates_a"], row["covering_a"], row["is_descriptive"]) == (1, 360, True)
    assert row["p_value"] is None and row["log2_ratio"] > 1
    result = CliRunner().invoke(app, ["report", str(store.path), "compare", "-a", "a1", "-b", "b1"])
    assert "descriptive" in result.stderr and "Phospho" in result.stdout
    assert store.compare("control", "treated", by="substitution").num_rows == 0


def test_groups_must_exist_and_not_overlap(six_runs):
    with pytest.raises(PtmdbError, match="It has: control, treated"):
        six_runs.compare("control", "Treated")
    with pytest.raises(PtmdbError, match="'a1' is in both groups"):
        six_runs.compare("control", "a1")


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
        f"{s}\t{run}.raw\tTMT12{i}\t{s}ish" for run in RUNS[:2] for i, s in ((6, "x"), (7, "y"))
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
