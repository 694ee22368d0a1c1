import csv
import itertools
import shutil

import duckdb
import numpy as np
import pytest
from typer.testing import CliRunner

from ptmdb import PtmdbError, Store
from ptmdb.cli.main import app
from ptmdb.documents.contents import gather
from ptmdb.reports.scope import Scope
from tests import quantified
from tests.quantified import ABUNDANT, BARE, INDUCED, RARE, REGULATED, TMT10

RUNS = [f"{group}{number}" for group in "ab" for number in range(1, 5)]


@pytest.fixture(scope="module")
def label_free(tmp_path_factory):
    runs = dict(zip(RUNS, quantified.amounts([0] * 4 + [1] * 4).T, strict=True))
    path = tmp_path_factory.mktemp("label-free") / "store.duckdb"
    return quantified.label_free(path, runs, ["control"] * 4 + ["treated"] * 4)


@pytest.fixture(scope="module")
def plexes(tmp_path_factory):
    """Two plexes of three against three and a pool. The first has two fractions."""
    own = quantified.amounts([0, 0, 0, 1, 1, 1] * 2)
    own /= np.median(own, axis=0) / 1e6 * np.linspace(0.8, 1.2, 12)
    pool = own.mean(axis=1, keepdims=True)
    first, second = np.hstack([own[:, :6], pool]), np.hstack([own[:, 6:], pool])
    second *= 2 ** np.random.default_rng(1).normal(0, 1.5, (len(own), 1))
    is_early = (np.arange(len(own)) % 2 == 0)[:, None]
    folder = tmp_path_factory.mktemp("plexes")
    runs = {"x1": first * is_early, "x2": first * ~is_early, "y": second}
    store = quantified.multiplexed(folder / "store.duckdb", runs)
    lines = ["source name\tcomment[data file]\tcomment[label]\tfactor value[treatment]"]
    for run in runs:
        for n, condition in enumerate(["control"] * 3 + ["treated"] * 3 + ["mix"]):
            sample = f"{run[0]}_{n}" if n < 6 else "all"
            lines.append(f"{sample}\t{run}.raw\tTMT{TMT10.channels[n]}\t{condition}")
    (folder / "sdrf.tsv").write_text("\n".join(lines))
    assert store.label_from(folder / "sdrf.tsv") == (3, [])
    return store


def copied(store, folder, *statements):
    path = shutil.copy(store.path, folder)
    with duckdb.connect(path) as connection:
        for statement in statements:
            connection.execute(statement)
    return Store(path)


def rows_of(store, a="control", b="treated", by="site", **options):
    table = store.compare(a, b, by=by, measure="intensity", **options)
    return {row["accession"]: row for row in table.to_pylist()}


def called(rows, column="adjusted_p_value"):
    return sorted(name for name, row in rows.items() if (row[column] or 1) <= 0.01)


def mean(rows, names, column):
    return np.mean([rows[name][column] for name in names])


def run(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)))
    assert result.exit_code == 0, result.exception
    return result


@pytest.mark.parametrize("study", ["label_free", "plexes"])
def test_a_change_in_protein_abundance_alone_gives_none_at_its_sites(study, request):
    store = request.getfixturevalue(study)
    rows = rows_of(store)
    assert called(rows) == REGULATED
    assert set(ABUNDANT + REGULATED) <= set(called(rows, "raw_adjusted_p_value"))
    assert mean(rows, ABUNDANT, "log2_ratio") == pytest.approx(0, abs=0.15)
    assert mean(rows, ABUNDANT, "protein_log2_ratio") == pytest.approx(2, abs=0.25)
    assert mean(rows, REGULATED, "log2_ratio") == pytest.approx(2, abs=0.2)
    if study == "label_free":  # in the plexes, each peptidoform has a response of its own
        assert mean(rows, REGULATED, "occupancy_a") == pytest.approx(0.1, abs=0.02)
        assert mean(rows, REGULATED, "occupancy_b") == pytest.approx(0.4, abs=0.04)
    proteins = called(rows_of(store, by="protein"))
    assert proteins[:10] == ABUNDANT and len(proteins) <= 11


def test_shuffled_labels_give_no_more_findings_than_the_stated_rate(label_free):
    p_values, with_findings = [], 0
    for a, b in itertools.product(
        itertools.combinations(RUNS[1:4], 1), itertools.combinations(RUNS[4:], 2)
    ):
        first = ["a1", *a, *b]
        rows = rows_of(label_free, first, [name for name in RUNS if name not in first]).values()
        p_values += [row["p_value"] for row in rows if not row["is_descriptive"]]
        with_findings += any((row["adjusted_p_value"] or 1) <= 0.05 for row in rows)
    assert len(p_values) > 1300 and np.mean(np.array(p_values) < 0.05) <= 0.06
    assert with_findings <= 2  # of 18


def test_nothing_is_imputed_and_every_untested_row_says_why(label_free):
    rows = rows_of(label_free)
    assert {name: row["remark"] for name, row in rows.items() if row["is_descriptive"]} == {
        INDUCED: "measured only in b, in 4 of 4 replicates",
        BARE: "no unshifted peptide of its protein was measured beside it",
        RARE: "measured in 1 of a's replicates and 2 of b's, and a test needs two of each, or "
        "one and three",
    }
    assert {name for name, row in rows.items() if row["only_in"]} == {INDUCED}
    assert rows[INDUCED]["intensity_a"] is rows[INDUCED]["raw_log2_ratio"] is None
    assert rows[BARE]["raw_p_value"] and rows[BARE]["occupancy_a"] is None
    alone = rows_of(label_free, "a1")[REGULATED[0]]
    assert alone["remark"].startswith("group a is one biological") and alone["log2_ratio"] > 1


def test_a_shift_is_compared_over_its_peptides_and_no_rows_are_no_fault(label_free):
    (row,) = label_free.compare("control", "treated", measure="intensity").to_pylist()
    assert (row["name"], row["peptidoforms"]) == ("Phospho", 80)
    assert abs(row["log2_ratio"]) < 0.2  # most of its sites do not change
    found = label_free.compare_in_full("control", "treated", by="substitution", measure="auto")
    assert found.summary == "There is no substitution to compare between control and treated."
    assert not rows_of(label_free, q_value=0)


def test_pairs_and_batches_are_taken_out(label_free, tmp_path):
    with pytest.raises(PtmdbError, match="'a1' has no replicate to pair by"):
        rows_of(label_free, paired=True)
    store = copied(
        label_free,
        tmp_path,
        """update quantified_features set intensity = intensity * 2 ** (2 * sin(psm_id))
           where run_id in (1, 2, 5, 6)""",
        "update samples set replicate = name[2]",
    )
    assert len(called(rows_of(store))) < 7
    assert called(rows_of(store, paired=True)) == REGULATED
    with duckdb.connect(store.path) as connection:
        connection.execute("update samples set batch = name[2] < '3'")
    assert called(rows_of(store)) == REGULATED
    confounded = rows_of(store, ["a1", "a2"], ["b3", "b4"])[REGULATED[0]]
    assert (confounded["log2_ratio"], confounded["remark"]) == (
        None,
        "no batch has it in both groups",
    )


def test_a_ratio_needs_a_peptidoform_that_both_groups_have(label_free, tmp_path):
    # Of the first protein, a keeps only match 3, and b only 4 and 5.
    gone = "delete from quantified_features where psm_id between 2 and 5 and "
    store = copied(label_free, tmp_path, gone + "(psm_id = 3) != (run_id <= 4) or psm_id = 2")
    row = rows_of(store, by="protein")[ABUNDANT[0]]
    assert row["log2_ratio"] is None and row["remark"].startswith("each group has other")


def test_a_second_peptide_counts_for_its_site(label_free, tmp_path):
    chosen = "psm_id between 51 and 100"  # which stand for the peptidoforms of REGULATED
    store = copied(
        label_free,
        tmp_path,
        f"update matches set rank = 2 where {chosen}",
        *(f"delete from {kind}_evidence where {chosen}" for kind in ("match", "shift")),
    )
    after, before = (mean(rows_of(one), REGULATED, "log2_ratio") for one in (store, label_free))
    assert after == pytest.approx(before)


def test_technical_replicates_count_once(label_free, tmp_path):
    store = copied(label_free, tmp_path, "update runs set sample_id = 1 where run_id = 2")
    row, before = (rows_of(one)[REGULATED[0]] for one in (store, label_free))
    assert (row["replicates_a"], before["replicates_a"]) == (3, 4)
    assert row["intensity_a"] == pytest.approx(before["intensity_a"], rel=0.15)


def test_groups_in_different_plexes_need_a_reference(plexes, tmp_path):
    groups = ["x_0", "x_1", "x_2"], ["y_3", "y_4", "y_5"]
    found = plexes.compare_in_full(*groups, by="site", measure="auto")
    assert "joined through all." in found.notes[0] and len(found.replicates) == 6
    rows = rows_of(plexes, *groups)
    assert set(called(rows)) <= set(REGULATED)
    assert mean(rows, REGULATED, "log2_ratio") == pytest.approx(2, abs=0.25)
    store = copied(
        plexes, tmp_path, "update run_channels set sample = 'empty' where sample = 'all'"
    )
    rows = rows_of(store, *groups)
    assert "no reference channel" in rows[REGULATED[0]]["remark"]
    assert not any(row["log2_ratio"] for row in rows.values())
    assert called(rows_of(store)) == REGULATED
    assert "their medians" in store.compare_in_full("control", "treated", measure="auto").notes[0]


def test_channels_have_no_counts_and_impure_spectra_no_quantities(plexes, tmp_path):
    with pytest.raises(PtmdbError, match="Compare its reporter ions, with --measure intensity"):
        plexes.compare("control", "treated")
    store = copied(plexes, tmp_path, "update spectra set precursor_purity = 0.3 where run_id = 3")
    assert store.sql("select distinct run from quantities order by run")[0].to_pylist() == [
        "x1",
        "x2",
    ]


def test_channels_are_listed_labelled_merged_and_deleted(plexes, tmp_path):
    listed = plexes.contents("channels").to_pylist()
    assert [row["channel"] for row in listed] == [*TMT10.channels] * 2
    assert [(row["runs"], row["is_empty"]) for row in listed[6:8]] == [(2, False), (2, True)]
    store = Store(tmp_path / "merged.duckdb")
    store.merge(plexes.path)
    assert called(rows_of(store)) == REGULATED
    assert store.label("y_[012]", condition="other") == 1
    assert rows_of(store)[REGULATED[0]]["replicates_a"] == 3
    store.remove(run="y")
    run("check", store.path)
    assert store.sql("select distinct run_id from reporter_ions").num_rows == 2


def test_an_impurity_table_corrects_the_reporters(plexes, tmp_path):
    store, table = copied(plexes, tmp_path), tmp_path / "lot.csv"
    rows = [f"TMT{c};0;0;{'10,0' if c == '126' else 0};0" for c in TMT10.channels]
    table.write_text("\n".join(["Mass tag;-2;-1;+1;+2", *rows]), "utf-8-sig")
    assert store.correct_impurities(table, "y") == 1
    query = "select * from reporter_intensities where run_id = 3 order by spectrum_id limit 10"
    found = {row["channel"]: row for row in store.sql(query).to_pylist()}
    pure = found["126"]["raw_intensity"] / 0.9
    assert found["126"]["intensity"] == pytest.approx(pure, rel=1e-4)
    assert found["127C"]["intensity"] == pytest.approx(
        found["127C"]["raw_intensity"] - pure / 10, rel=1e-4
    )
    table.write_text("\n".join(["Mass tag;-2;-1;+1;+2", *rows[:3]]))
    with pytest.raises(PtmdbError, match="it has no row for 128"):
        store.correct_impurities(table)


def test_the_matrix_has_a_normalised_column_for_each_sample(label_free, plexes):
    for store, samples in ((label_free, 8), (plexes, 13)):
        for by, size in (("site", 80), ("peptidoform", 396), ("protein", 79)):
            table = store.report("quantities", by=by)
            assert table.num_rows == size
        values = np.log2([column.to_pylist() for column in table.columns[-samples:]])[:, 25:]
        assert np.abs(np.median(values - values[0], axis=1)).max() < 0.3
        assert np.std(values - values[0]) < 0.6
    printed = run("report", label_free.path, "quantities", "--format", "csv").stdout
    induced = next(
        row for row in csv.DictReader(printed.splitlines()) if row["accession"] == INDUCED
    )
    assert [bool(induced[name]) for name in RUNS] == [False] * 4 + [True] * 4


def test_the_command_answers_in_a_sentence_and_hints_at_intensities(label_free):
    arguments = "report", label_free.path, "compare", "-a", "control", "-b", "treated"
    assert "--measure intensity" in run(*arguments).stderr
    result = run(*arguments, "--by", "site", "--measure", "intensity")
    assert "of 77 tested sites change apart from the protein" in result.stderr
    assert "Measured only in treated: 1" in result.stderr and "occupancy" in result.stdout


def test_runs_without_ms1_fall_back_on_counts(six_runs, label_free, tmp_path):
    result = run(
        "report", six_runs.path, "compare", "-a", "a1", "-b", "b1", "--measure", "intensity"
    )
    assert "The runs a1, b1 have no intensities, so spectra are counted" in result.stderr
    assert "Phospho" in result.stdout
    with pytest.raises(PtmdbError, match="no MS1"):
        six_runs.compare("a1", "b1", measure="intensity")
    with pytest.raises(PtmdbError, match="no MS1"):
        six_runs.report("quantities")
    store = copied(label_free, tmp_path, "delete from quantified_features where run_id = 2")
    found = store.compare_in_full("control", "treated", measure="auto")
    assert len(found.replicates) == 7 and found.notes[0].startswith("The run a2 has no intensities")


def test_msstats_gets_its_long_formats(label_free, plexes, tmp_path):
    def exported(store):
        store.export(tmp_path / "study.msstats.csv")
        with (tmp_path / "study.msstats.csv").open() as file:
            rows = list(csv.DictReader(file))
        total = store.sql("select sum(intensity) from quantities")[0][0].as_py()
        assert sum(float(row["Intensity"]) for row in rows) == pytest.approx(total, rel=1e-4)
        return rows

    def distinct(rows, names):
        return sorted({tuple(row[name] for name in names.split()) for row in rows})

    rows = exported(label_free)
    assert distinct(rows, "PrecursorCharge FragmentIon IsotopeLabelType Fraction") == [
        ("2", "NA", "L", "1")
    ]
    assert distinct(rows, "Run BioReplicate Condition")[0] == ("a1", "a1", "control")
    assert len(distinct(rows, "PeptideSequence Run")) == len(rows)
    rows = exported(plexes)
    assert len(distinct(rows, "Mixture")) == 2 and len(distinct(rows, "PSM Run Channel")) == len(
        rows
    )
    assert distinct(rows, "Run TechRepMixture") == [("Mixture1_1", "1"), ("Mixture2_1", "1")]
    assert distinct(rows, "Condition") == [("Norm",), ("control",), ("treated",)]


def test_the_report_counts_each_channel_as_a_sample(plexes):
    lead = gather(plexes.path, Scope(), None, False).lead
    assert "3 runs of 13 samples" in lead[0]  # twelve and the pool, but no empty channel
