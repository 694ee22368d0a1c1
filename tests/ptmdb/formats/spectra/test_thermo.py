"""Thermo raw files: through the library where it is installed, and through stand-in converters."""

import gzip
import json
import math
import os
import sys
import tempfile

import numpy as np
import pytest

from ptmdb.errors import PtmdbError
from ptmdb.formats.detection import THERMO_MAGIC
from ptmdb.formats.spectra.reading import find_runs, read_run
from ptmdb.formats.spectra.thermo import installation, reading, scans
from ptmdb.formats.spectra.thermo.scans import CHARGE, MASTER, MONOISOTOPIC, WIDTH, Reaction, Scan
from ptmdb.search.spectra.batch import Activation, Resolution
from tests.paths import SHARED_DATA, skip_without_shared_data

RAW = THERMO_MAGIC + bytes(2000)
ETHCD = "FTMS + p NSI cv=-45.00 d sa Full ms2 797.1675@etd25.00@hcd20.00 [100.0000-2000.0000]"
SCAN = Scan(
    7,
    ETHCD,
    2,
    1.5,
    [Reaction(797.1675, 1.0, 0.25)] * 2,
    {MONOISOTOPIC: "796.7652", CHARGE: "5", WIDTH: "2.0"},
    np.array([126.125, 200.5]),
    np.array([10.0, 20.0]),
)


@pytest.fixture
def real_files():
    skip_without_shared_data()
    is_installed = installation.has_extra() and installation.runtime()
    if not is_installed and not os.environ.get("PTMDB_REQUIRE_THERMO"):
        pytest.skip("Thermo's library needs the thermo extra and .NET")
    return SHARED_DATA / "thermo"


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder


@pytest.fixture
def converter(tmp_path, monkeypatch, samples):
    """With no library, puts a program on the PATH. Returns the log of its arguments."""
    if os.name == "nt":
        pytest.skip("the stand-ins are scripts")
    monkeypatch.setattr(installation, "runtime", lambda: None)
    (folder := tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(folder))

    def converter(name, status=0, mzml=None):
        log = folder / f"{name}.json"
        (folder / name).write_text(f"""#!{sys.executable}
import json, sys
given = sys.argv[1:]
json.dump(given, open({str(log)!r}, "w"))
out = given[-3] + "/" + given[-1] if "--outfile" in given else given[1].removeprefix("-b=")
open(out, "w").write({mzml or samples.mzml()!r})
print("ERROR no such scan\\ndone")
sys.exit({status})
""")
        (folder / name).chmod(0o755)
        return log

    return converter


@pytest.mark.parametrize(("name", "threads"), [("sliced_ethcd", 1), ("SmallCalibratible_Yeast", 2)])
def test_a_raw_file_reads_as_its_conversion(real_files, temporary, monkeypatch, name, threads):
    monkeypatch.setattr(reading, "BYTES_PER_PROCESS", 2**20)
    surveys, their_surveys = [], []
    run = read_run(real_files / f"{name}.raw", surveys.append, threads)
    theirs = read_run(real_files / f"{name}.mzML.gz", their_surveys.append)
    assert (run.name, run.format, run.warnings) == (name, "Thermo raw", [])
    assert (run.titles, run.scans, run.left_out) == (theirs.titles, theirs.scans, theirs.left_out)
    for field, ours in run.spectra._asdict().items():
        if len(ours):
            np.testing.assert_allclose(ours, getattr(theirs.spectra, field), 1e-7, err_msg=field)
    for ours, other in zip(surveys, their_surveys, strict=True):
        assert ours.retention_time == pytest.approx(other.retention_time)
        np.testing.assert_allclose(ours.mz, other.mz, 1e-7)
    assert not any(temporary.iterdir())


def test_a_raw_file_that_is_cut_short(real_files, refusal):
    data = (real_files / "sliced_ethcd.raw").read_bytes()
    assert "Thermo's library cannot read it" in refusal("día 1.raw", data[:-200_000])


def test_a_description():
    record = scans.describe(SCAN)
    assert (record.title, record.scan) == ("controllerType=0 controllerNumber=1 scan=7", 7)
    assert (record.precursor_mz, record.charges, record.isolation_only) == (
        796.7652,
        (5,),
        False,
    )
    assert record.isolation_window == pytest.approx((796.4175, 798.4175))
    assert (record.activation, record.resolution) == (Activation.ETHCD, Resolution.HIGH)
    assert (record.retention_time, record.voltage, record.is_negative) == (90, -45, False)


@pytest.mark.parametrize("trailer", [{}, {MONOISOTOPIC: "790.1", CHARGE: "0", WIDTH: "-1"}])
def test_a_scan_may_have_only_its_target(trailer):
    record = scans.describe(SCAN._replace(trailer=trailer))
    assert (record.precursor_mz, record.charges) == (797.1675, ())
    assert (record.isolation_only, record.isolation_width) == (True, 1)


@pytest.mark.parametrize(
    ("line", "order", "level", "is_negative"),
    [
        ("FTMS {1,1}  - p ESI Full lock ms [100.00-1500.00]", 1, 1, True),
        ("+ c ESI Q3MS [100.000-900.000]", 1, 1, False),
        ("+ c ESI Full pr 184.070 [400.000-900.000]", -1, 0, False),
        ("ITMS + c NSI d Full ms4 500.25@cid35.00 400.20@cid35.00 300.10@cid35.00", 4, 4, False),
    ],
)
def test_other_kinds_of_scan(line, order, level, is_negative):
    record = scans.describe(SCAN._replace(filter_line=line, order=order))
    assert (record.level, record.is_negative) == (level, is_negative)


@pytest.fixture
def library(monkeypatch, write):
    """Reads a run from these scans, as if the library had given them."""

    def read(*given):
        def add(source, run, *_):
            for scan in given:
                reading._add(scan, source, run)

        monkeypatch.setattr(reading, "_runtime", lambda: "installed")
        monkeypatch.setattr(reading, "_read_with_library", add)
        return read_run(write("run.raw", RAW))

    return read


def test_ms3_goes_with_its_master_scan(library):
    line = "FTMS + c NSI sps d Full ms3 797.1675@cid35.00 600.3000@hcd55.00 [100.0000-500.0000]"
    ms3 = SCAN._replace(number=9, filter_line=line, order=3, reactions=[], trailer={MASTER: "7"})
    offsets, mz, _ = library(SCAN, SCAN._replace(number=8), ms3).ms3_peaks
    assert (offsets.tolist(), mz.tolist()) == ([0, 1, 1], [126.125])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"order": 1}, "MS order 1"),
        ({"order": 0, "filter_line": "FTMS + p"}, "MS order 0"),
        ({"filter_line": ""}, "filter line ''"),
        ({"minutes": math.nan}, "retention time"),
        ({"reactions": []}, "no precursor"),
        ({"reactions": [Reaction(500.0, 1, 0)]}, "at m/z 500.0"),
        ({"trailer": {CHARGE: "2.5"}}, "charge is 2.5"),
        ({"trailer": {MONOISOTOPIC: "?"}}, "is not a number"),
        ({"intensity": np.ones(1)}, "but 1 heights"),
    ],
)
def test_a_scan_that_makes_no_sense_stops_the_run(library, change, message):
    with pytest.raises(PtmdbError, match=f"run.raw, scan 8: .*{message}"):
        library(SCAN, SCAN._replace(number=8, **change))


@pytest.mark.parametrize("name", ["ThermoRawFileParser", "msconvert"])
def test_a_converter_stands_in(converter, write, samples, temporary, name):
    log, path = converter(name), write("-a b.RAW", RAW)
    run = read_run(path)
    samples.assert_read(run)
    assert (run.name, run.path) == ("-a b", path)
    given = json.loads(log.read_text())
    assert given[0].removeprefix("-i=") == str(path)
    assert name != "msconvert" or "peakPicking vendor msLevel=1-" in given
    assert not any(temporary.iterdir())


def test_what_a_failed_converter_wrote_is_not_read(converter, refusal, read, samples):
    converter("ThermoRawFileParser", status=1)
    assert "ThermoRawFileParser failed on it (ERROR no such scan)" in refusal("a.raw", RAW)
    converter("msconvert", mzml=samples.mzml()[:-20])
    assert "a.raw, as converted by msconvert, line" in refusal("a.raw", RAW)


def test_a_converter_stands_in_for_a_broken_runtime(
    converter, read, refusal, monkeypatch, tmp_path
):
    monkeypatch.setattr(reading, "_runtime", lambda: tmp_path)
    monkeypatch.setattr(reading, "_LIBRARY", "ptmdb_has_no_such_module")
    assert "did not start" in refusal("a.raw", RAW)
    converter("msconvert")
    assert read("a.raw", RAW).spectra.size == 2


@pytest.mark.parametrize("has_extra", [False, True])
def test_the_command_that_installs_what_is_missing(converter, write, monkeypatch, has_extra):
    monkeypatch.setattr(installation, "has_extra", lambda: has_extra)
    monkeypatch.setenv("CONDA_PREFIX", "env")
    with pytest.raises(PtmdbError) as caught:
        find_runs([write("a.raw", RAW)])
    command = str(caught.value).rpartition(": ")[2]
    extra = "" if has_extra else "pip install '.[thermo]' && "
    assert command == f"{extra}conda install -c conda-forge dotnet-runtime=8"


def test_a_runtime_must_be_new_enough(tmp_path, monkeypatch):
    versions = tmp_path / "lib/dotnet/shared/Microsoft.NETCore.App"
    monkeypatch.delenv("DOTNET_ROOT", raising=False)
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    (versions / "6.0.36").mkdir(parents=True)
    assert installation.runtime() != tmp_path / "lib/dotnet"
    (versions / "10.0.1").mkdir()
    assert installation.runtime() == tmp_path / "lib/dotnet"


def test_a_folder_gives_the_raw_files_that_have_no_conversion(converter, write, samples):
    converter("msconvert")
    for name in ("a", "a_1", "b", "c"):
        write(f"runs/{name}.raw", RAW)
    for name in ("a_1", "b_calibrated", "c1"):
        folder = write(f"runs/{name}.mzML", samples.mzml()).parent
    names = [path.name for path in find_runs([folder])]
    assert names == ["a.raw", "a_1.mzML", "b_calibrated.mzML", "c.raw", "c1.mzML"]


def test_a_packed_raw_file(refusal):
    assert "Unpack it first" in refusal("a.raw.gz", gzip.compress(RAW))
