"""From mzML files to quantities, and through all that changes a store afterwards."""

import shutil

import numpy as np
import pytest

from ptmdb import Store
from ptmdb.findings import quantities
from ptmdb.store.connection import writing
from tests.ptmdb.formats.conftest import Samples
from tests.search.conftest import Truth, simulate
from tests.simulated_files import PEPTIDES, SETTINGS
from tests.simulated_surveys import Ion, surveys

PRESENT = PEPTIDES[:120]
VALUES = "select run, peptidoform, intensity, is_transferred from quantities order by all"


def write_mzml(path, number):
    """Every peptide elutes, twice as high in each further run, but a quarter is not fragmented."""
    spectra, samples = simulate([*map(Truth, PRESENT)], number, noise=5), Samples()
    apex = 20 + 15 * number + 2.0 * np.arange(len(PRESENT))
    ions = [
        Ion(mz, 2, at, 1e7 * 2**number) for mz, at in zip(spectra.precursor_mz, apex, strict=True)
    ]
    scans = [
        (1, (0, 0, scan.retention_time, [*zip(scan.mz, scan.intensity, strict=True)]))
        for scan in surveys(ions, 320, seed=number, noise=5)
    ]
    for n, ion in enumerate(ions):
        span = slice(*spectra.offsets[n : n + 2])
        peaks = [*zip(spectra.mz[span], spectra.intensity[span], strict=True)]
        scans += [(2, (ion.mz, 2, ion.apex + 1, peaks))] * (n % 4 != number)
    texts = [samples.spectrum(n, scan, level=level) for n, (level, scan) in enumerate(scans, 1)]
    path.write_text(samples.mzml(*texts))
    return path


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mzml")
    return [write_mzml(folder / f"run{number}.mzML", number) for number in range(3)]


@pytest.fixture(scope="module")
def searched(files, search_three):
    store = Store(files[0].with_name("store.duckdb"))
    summary = search_three(store, files, batch_spectra=10_000)
    count = store.sql("select distinct peptidoform from quantities").num_rows
    assert any(f"`quantities`: {count}; 2" in note for note in summary.notes)
    assert [(run.spectra, run.skipped) for run in summary.runs] == [(90, {})] * 3
    return store


@pytest.fixture
def store(searched, tmp_path):
    return Store(shutil.copy(searched.path, tmp_path))


def change(store, statement):
    with writing(store.path) as connection:
        connection.execute(statement)


def forget_features(store):
    """As in a store that was migrated from format 1."""
    for table in ("quantified_features", "quantified_runs", "features"):
        change(store, f"delete from {table}")
    change(store, "update spectra set precursor_purity = null")


def has_purity(store):
    return store.sql("from spectra where precursor_purity > 0.5").num_rows > 240


def test_a_search_quantifies_what_any_run_identified(searched):
    rows = searched.sql("from quantities").to_pylist()
    assert len(rows) > 0.95 * 3 * len(PRESENT)
    for row in rows:
        number = int(row["run"][-1])
        assert row["intensity"] == pytest.approx(1e7 * 2**number, rel=0.2)
        assert row["is_transferred"] or PRESENT.index(row["sequence"]) % 4 != number
        assert row["is_transferred"] == ((row["transfer_q_value"] or 1) <= 0.01)
    assert has_purity(searched)


def test_an_elution_profile_has_the_area_and_apex_of_its_feature(searched):
    (feature,) = searched.sql("from features order by intensity desc limit 1").to_pylist()
    query = (
        "select retention_time, intensity from elution_profiles where feature_id = {} order by 1"
    )
    time, height = np.array(
        [*searched.sql(query.format(feature["feature_id"])).to_pydict().values()]
    )
    assert height.sum() * np.diff(time).mean() == pytest.approx(feature["intensity"], rel=0.03)
    assert time[height.argmax()] == pytest.approx(feature["retention_time"], abs=2)


def test_second_peptides_count(store, searched):
    change(store, "update matches set rank = 2 where psm_id % 2 = 0; delete from quantified_runs")
    store.label("run0", condition="any")
    assert store.sql(VALUES) == searched.sql(VALUES)


def test_removing_and_merging_quantify_again_from_the_store_alone(store, searched):
    store.remove(run=["run0", "run1"])
    assert {*store.sql(VALUES)["is_transferred"].to_pylist()} == {False}
    store.merge([searched.path])
    assert store.sql(VALUES) == searched.sql(VALUES)
    assert not store.check()


def test_only_changed_experiments_are_quantified_and_none_takes_from_another(store, monkeypatch):
    sizes, quantify = [], quantities.quantify
    monkeypatch.setattr(quantities, "quantify", lambda *a: sizes.append(a[0]) or quantify(*a))
    store.label("run0", condition="any")
    assert not sizes
    change(store, "insert into experiments (experiment_id, name) values (2, 'other')")
    change(store, "insert into samples (sample_id, experiment_id, name) values (9, 2, 'moved')")
    change(store, "update runs set sample_id = 9 where name = 'run2'")
    store.label("run1", condition="any")
    given = store.sql("select distinct run from quantities where is_transferred order by 1")
    assert (sorted(sizes), given["run"].to_pylist()) == ([1, 2], ["run0", "run1"])
    store.remove(run=["run0"])
    assert sizes[2:] == [1]


def test_a_commit_that_changes_no_quantity_reads_no_feature(store):
    with writing(store.path) as connection:
        connection.execute("create temp view features as select error('read') as run_id")
        before = connection.execute("from quantified_runs").fetchall()
        quantities.refresh(connection)
        assert connection.execute("from quantified_runs").fetchall() == before != []


@pytest.mark.parametrize("way", ["repeat", "other settings", "merge"])
def test_a_stored_run_gains_its_features_and_stays_one_run(
    store, searched, files, search_three, way
):
    forget_features(store)
    if way == "merge":
        store.merge([searched.path])
    else:
        options = {} if way == "repeat" else {"max_shifts": 0}
        search_three(store, files, batch_spectra=10_000, **options)
    for table in ("runs", "spectra", "features"):
        assert store.sql(f"from {table}").num_rows == searched.sql(f"from {table}").num_rows
    assert store.sql(VALUES).num_rows > 0.95 * 3 * len(PRESENT)
    assert has_purity(store)


def test_a_peak_list_is_said_to_have_no_ms1(tmp_path, three_runs):
    store = Store(tmp_path / "store.duckdb")
    summary = store.search(three_runs.runs[0], three_runs.fasta, **SETTINGS)
    assert any("No MS1 intensities for run0: there are no MS1 scans" in n for n in summary.notes)
    assert not store.sql("from quantities").num_rows
