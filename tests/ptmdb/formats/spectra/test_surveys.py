"""Survey scans and MS3 scans, which quantities are made from."""

import base64
import math

import numpy as np
import pytest

from ptmdb.formats.spectra.reading import read_run


def survey(samples, scan, seconds, peaks, **parts):
    return samples.spectrum(scan, (0, 0, seconds, peaks), level=1, **parts)


def ms3(samples, scan, height, parent=None, **parts):
    peaks = [(100.0, 1), (126.125, height), (300.0, 1)]
    text = samples.spectrum(scan, (222.2, 1, 1, peaks), level=3, **parts)
    return text.replace("<precursor>", f'<precursor spectrumRef="scan={parent}">', bool(parent))


def reporters(run):
    offsets, _, intensity = run.ms3_peaks
    return [part.tolist() for part in np.split(intensity, offsets[1:-1])]


def test_positive_surveys_come_in_order_as_centroids(write, samples):
    hill = [(400 + 0.002 * at, height) for at, height in enumerate([0, 2, 8, 2, 0])]
    faims = samples.cv(1001581, -45)
    mzml = samples.mzml(
        survey(samples, 1, 6, [(600.5, 2), (400.5, 3), (500.5, 0)], extra=faims),
        samples.spectrum(2, extra=faims),
        survey(samples, 3, 9, [(400.5, 3)], extra=samples.cv(1000129)),
        survey(samples, 4, 12, hill, extra=samples.cv(1000128)),
    )
    path, scans = write("run.mzML", mzml), []
    run = read_run(path, scans.append)
    assert [scan.retention_time for scan in scans] == pytest.approx([6, 12])
    assert (scans[0].mz.tolist(), scans[0].intensity.tolist()) == ([400.5, 600.5], [3, 2])
    assert scans[1].mz == pytest.approx([400.004])
    assert (scans[0].voltage, run.voltage[0], scans[0].mobility) == (-45, -45, None)
    assert math.isnan(scans[1].voltage)
    assert (run.left_out, run.warnings, run.ms3_peaks) == ({"MS1": 3}, [], None)
    assert run.content_hash == read_run(path).content_hash


def test_mobility_scans_make_one_frame_with_a_peak_for_each_conformer(write, samples):
    mobilities = [0.795, 0.8, 0.805, 0.995, 1.0, 1.005]
    frame = [
        survey(samples, 1, 6, [(500.0, 4)], extra=samples.cv(1002815, mobility))
        for mobility in mobilities
    ]
    scans = []
    read_run(write("run.mzML", samples.mzml(*frame, samples.spectrum(2))), scans.append)
    [scan] = scans
    assert (scan.mz.tolist(), scan.intensity.tolist()) == ([500, 500], [12, 12])
    assert scan.mobility == pytest.approx([0.8, 1.0])


def test_a_damaged_survey_scan_does_not_stop_the_search(write, samples):
    damaged = survey(samples, 1, 6, [(1, 1)], arrays=samples.array(b"x", 1000514, 1000574))
    scans = []
    run = read_run(write("run.mzML", samples.mzml(damaged, samples.spectrum(2))), scans.append)
    assert (scans, run.spectra.size) == ([], 1)
    assert "quantities lack an MS1 scan" in run.warnings[0]


def test_ms3_is_linked_by_reference_then_filter_line_then_order(read, samples):
    ms2 = [samples.spectrum(n, spectrum) for n, spectrum in enumerate(samples.spectra, 1)]

    def linked(*scans):
        return reporters(read("run.mzML", samples.mzml(*ms2, *scans)))

    assert linked(ms3(samples, 3, 7, parent=2), ms3(samples, 4, 9, parent=1)) == [[9], [7]]
    assert linked(ms3(samples, 3, 7, parent=1), ms3(samples, 4, 5, parent=1)) == [[7], []]
    line = samples.cv(1000512, "FTMS + c NSI sps d Full ms3 500.25@cid35.00 222.20@hcd55.00")
    assert linked(ms3(samples, 3, 7, time=line)) == [[7], []]
    assert linked(ms3(samples, 3, 7), ms3(samples, 4, 9)) == [[7], [9]]
    assert linked(ms3(samples, 3, 7)) == [[], [7]]
    assert linked(*(ms3(samples, n, 7) for n in (3, 4, 5))) == [[], []]


@pytest.mark.parametrize("is_profile", [False, True])
@pytest.mark.parametrize("suffix", ["mzML", "mzXML"])
def test_surveys_and_ms3_of_any_kind(write, samples, suffix, is_profile):
    def points(mz):
        heights = [0, 2, 8, 2, 0] if is_profile else [8]
        return [(mz + 0.001 * (at - len(heights) // 2), one) for at, one in enumerate(heights)]

    text = ""
    for level, mz in ((1, 400.5), (2, 300.5), (3, 126.125)):
        if suffix == "mzML":
            kind = samples.cv(1000128 if is_profile else 1000127)
            text += samples.spectrum(level, (500.25, 2, 6, points(mz)), level=level, extra=kind)
        else:
            data = base64.b64encode(np.array(points(mz), ">f8").tobytes()).decode()
            text += f"""<scan num="{level}" msLevel="{level}" centroided="{int(not is_profile)}"
            retentionTime="PT6S"><precursorMz precursorScanNum="{level - 1}">500.25</precursorMz>
            <peaks precision="64">{data}</peaks></scan>"""
    scans = []
    text = samples.mzml(text) if suffix == "mzML" else f"<mzXML>{text}</mzXML>"
    run = read_run(write(f"run.{suffix}", text), scans.append)
    [scan] = scans
    assert [scan.retention_time, *scan.mz, *scan.intensity] == pytest.approx([6, 400.5, 8])
    assert (run.ms3_peaks.mz, reporters(run)) == (pytest.approx([126.125]), [[8]])


def test_real_ms3_scans(public_files):
    run = read_run(public_files / "MS3_TMT11_Mouse_snip.mzML")
    assert sum(map(bool, reporters(run))) > 0.8 * run.left_out["MS3"]
    assert 110 <= run.ms3_peaks.mz.min() < run.ms3_peaks.mz.max() <= 140


def test_bruker_frames(public_files):
    pytest.importorskip("timsrust_pyo3")
    scans = []
    run = read_run(public_files / "timsrust_dda_synthetic.d", scans.append)
    assert len(scans) == run.left_out["MS1"]
    assert (scans[0].intensity.sum(), scans[0].mz[0], scans[0].mobility[0]) == (110, 100, 1.5)
    assert run.mobility[:2].tolist() == [1.25, 1.0]
