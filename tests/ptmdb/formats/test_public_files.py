"""Files from real exporters, where they are at hand."""

import csv
import shutil
import sqlite3
import sys
from contextlib import closing

import numpy as np
import pytest

from ptmdb.errors import PtmdbError
from ptmdb.formats.spectra.reading import find_runs, read_run


@pytest.fixture
def pasef(public_files, tmp_path):
    copy = tmp_path / "run.d"
    copy.mkdir()
    for file in (public_files / "timsrust_dda_synthetic.d").iterdir():
        shutil.copyfile(file, copy / file.name)
    return copy


def test_counts_and_first_precursors(public_files):
    with (public_files / "expected.tsv").open() as table:
        for row in csv.DictReader(table, delimiter="\t"):
            spectra = read_run(public_files / row["file"]).spectra
            expected = int(row["ms2_spectra"]), float(row["first_precursor_mz"])
            assert (spectra.size, spectra.precursor_mz[0]) == pytest.approx(expected, abs=0.01), row


def test_numpress_agrees_with_the_same_run_as_mgf(public_files):
    packed = read_run(public_files / "numpress_linear_pic.mzML").spectra
    plain = read_run(public_files / "msconvert_no_charge.mgf").spectra
    np.testing.assert_allclose(packed.mz, plain.mz, atol=1e-5, rtol=0)
    np.testing.assert_allclose(packed.intensity, plain.intensity, atol=0.51, rtol=0)
    np.testing.assert_allclose(packed.retention_time, plain.retention_time, atol=1e-3)


def test_dda_pasef(pasef, samples):
    pytest.importorskip("timsrust_pyo3", reason="the bruker extra is not installed")
    with closing(sqlite3.connect(pasef / "analysis.tdf")) as database, database:
        database.execute("update Precursors set MonoisotopicMz = null, Charge = null where Id = 3")
    assert find_runs([pasef.parent]) == [pasef]
    run = read_run(pasef)
    assert (run.name, run.left_out) == ("run", {"MS1": 2})
    assert run.spectra.precursor_mz.tolist() == [500, 501, 502.5]
    assert run.isolation_only.tolist() == [False, False, True]
    assert [samples.charges(run, index) for index in range(3)] == [[2], [3], []]
    assert run.spectra.retention_time.tolist() == [0.2, 0.2, 0.4]
    assert run.spectra.offsets.tolist() == [0, 1, 3, 4]
    assert run.spectra.isolation_low.tolist() == [499.5, 500.5, 501.5]
    assert run.spectra.isolation_high.tolist() == [501.5, 502.5, 503.5]


def test_bruker_without_the_extra_says_how_to_get_it(pasef, monkeypatch):
    monkeypatch.setitem(sys.modules, "timsrust_pyo3", None)
    with pytest.raises(PtmdbError, match=r"pip install .*\[bruker\]"):
        read_run(pasef)


@pytest.mark.parametrize("name", ["analysis.tdf", "analysis.tdf_bin"])
def test_a_cut_bruker_run_is_refused(pasef, name):
    (pasef / name).write_bytes((pasef / name).read_bytes()[:300])
    with pytest.raises(PtmdbError, match="Copy the whole folder again"):
        find_runs([pasef])


def test_dia_pasef_is_refused(public_files):
    with pytest.raises(PtmdbError, match="diaTracer"):
        find_runs([public_files / "diaPASEF.d"])
