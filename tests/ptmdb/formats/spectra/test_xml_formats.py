import math
import struct
import zlib

import numpy as np
import pytest

from ptmdb.formats.spectra import numpress
from ptmdb.search.spectra.batch import Activation

# Encoded by the reference implementation of MS-Numpress.
MZ, HEIGHTS = [100.5, 200.25, 250.125, 900, 901], [10, 0, 3000, 7, 123456]
LINEAR = bytes.fromhex("40f86a0000000000d0599900a88e3101a495e3b100783939435e12c0")
INTEGERS = bytes.fromhex("7a858bb773042e10")
LOGGED = bytes.fromhex("40a77000000000001a1c0000d45d5e186389")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_mzml_whatever_its_declared_encoding(read, samples, encoding):
    run = read("run.mzML", samples.mzml(head="<sample name='5 µl'/>").encode(encoding))
    samples.assert_read(run)
    assert (run.format, run.titles, run.scans) == ("mzML", ["scan=1", "scan=2"], [1, 2])
    assert (run.warnings, run.isolation_only.tolist()) == ([], [False, False])


def test_other_levels_are_counted_and_empty_spectra_kept(read, samples):
    spectra = [samples.spectrum(n, level=level) for n, level in enumerate([1, 2, 3, 1])]
    spectra += [samples.spectrum(5, extra=samples.cv(1000129))]
    empty = samples.array(b"", 1000514, 1000574) + samples.array(b"", 1000515, 1000574)
    spectra += [samples.spectrum(6, (500.25, 2, 1, []), arrays=empty)]
    run = read("run.mzML", samples.mzml(*spectra))
    assert run.left_out == {"MS1": 2, "MS3": 1, "negative mode": 1}
    assert (run.positions, run.spectra.offsets.tolist()) == ([2, 6], [0, 2, 2])


def test_parameter_groups(read, refusal, samples):
    group = f'<referenceableParamGroup id="z">{samples.cv(1000041, 4)}</referenceableParamGroup>'
    spectrum = samples.spectrum(
        ion=samples.cv(1000744, 400) + '<referenceableParamGroupRef ref="z"/>'
    )
    assert samples.charges(read("run.mzML", samples.mzml(spectrum, head=group))) == [4]
    assert "parameter group 'z'" in refusal("run.mzML", samples.mzml(spectrum))


@pytest.mark.parametrize("selected", [None, 0])
def test_an_isolation_target_stands_in_and_is_marked(read, samples, selected):
    ion = samples.cv(1000633, 2) + samples.cv(1000633, 3)
    ion += "" if selected is None else samples.cv(1000744, selected)
    run = read("run.mzML", samples.mzml(samples.spectrum(ion=ion)))
    assert (run.spectra.precursor_mz[0], run.isolation_only[0]) == (500.75, True)
    assert samples.charges(run) == [2, 3]
    assert "isolation target" in run.warnings[0]


@pytest.mark.parametrize(
    ("terms", "filter_line", "expected"),
    [
        ((), "", Activation.UNKNOWN),
        ((1000133,), "", Activation.CID),
        ((1000422,), "", Activation.HCD),
        ((1000598,), "", Activation.ETD),
        ((1002631,), "", Activation.ETHCD),
        ((1000598, 1002678), "", Activation.ETHCD),
        ((1000598, 1000133), "", Activation.ETHCD),
        ((1000133,), "FTMS + c NSI d Full ms2 500.25@hcd28.00", Activation.HCD),
        ((1000598,), "ITMS + c NSI d sa Full ms2 500.25@etd50.00", Activation.ETHCD),
    ],
)
def test_activation(read, samples, terms, filter_line, expected):
    spectrum = samples.spectrum(activation=terms, time=samples.cv(1000512, filter_line))
    assert read("run.mzML", samples.mzml(spectrum)).spectra.activation[0] == expected


def test_a_time_without_a_unit_is_not_guessed(read, samples):
    run = read("run.mzML", samples.mzml(samples.spectrum(time=samples.cv(1000016, 12))))
    assert math.isnan(run.spectra.retention_time[0])
    assert "no known unit" in run.warnings[0]


def test_numpress_decodes_the_reference_bytes():
    assert numpress.linear(LINEAR).tolist() == MZ
    assert numpress.linear(LINEAR[:12]).tolist() == MZ[:1]
    assert numpress.positive_integer(INTEGERS).tolist() == HEIGHTS
    assert numpress.short_logged_float(LOGGED) == pytest.approx(HEIGHTS, rel=3e-4)
    with pytest.raises(ValueError, match="damaged"):
        numpress.linear(LINEAR[:-2])


def test_numpress_needs_no_data_type_and_may_be_zipped(read, samples):
    arrays = samples.array(LINEAR, 1000514, 1002312)
    arrays += samples.array(zlib.compress(INTEGERS), 1000515, 1002747, 1000521)
    spectrum = samples.spectrum(1, (500.25, 2, 1, [(1, 1)] * 5), arrays=arrays)
    run = read("run.mzML", samples.mzml(spectrum))
    assert samples.peaks(run) == [(100.5, 10), (250.125, 3000), (900, 7), (901, 123456)]


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ((1000521, 1000576), "4 peaks but states 2"),
        ((1000523, 1009999), "cannot read (MS:1009999)"),
        ((1000523, 1000576, 1003826), "cannot read (MS:1003826)"),
        ((1000523, 1003780), "damaged"),
        ((1000523, 1000574), "damaged"),
        ((1000576,), "data type"),
    ],
)
def test_mislabelled_arrays_are_refused(refusal, samples, terms, message):
    data = struct.pack("<2d", 100.5, 200.5)
    arrays = samples.array(data, 1000514, *terms) + samples.array(data, 1000515, *terms)
    found = refusal("run.mzML", samples.mzml(samples.spectrum(arrays=arrays)))
    assert message in found
    assert "line 3, spectrum 'scan=1'" in found


def test_cut_xml_is_refused(refusal, samples):
    assert "cut short" in refusal("run.mzML", samples.mzml()[:-10])
    assert "cut short" in refusal("run.mzXML", samples.mzxml()[:-10])


def test_entities_are_never_expanded(refusal, samples, write):
    for entity in ('"text"', f'SYSTEM "{write("note.txt", "text").as_uri()}"'):
        doctype = f"<!DOCTYPE mzML [<!ENTITY e {entity}>]><mzML "
        mzml = samples.mzml(head="<sample>&e;</sample>").replace("<mzML ", doctype)
        assert "entities" in refusal("run.mzML", mzml)


@pytest.mark.parametrize(("bits", "compression"), [(32, "none"), (64, "zlib")])
def test_mzxml_with_nested_scans(read, samples, bits, compression):
    run = read("run.mzXML", samples.mzxml(bits, compression))
    samples.assert_read(run)
    assert (run.scans, run.positions, run.left_out) == ([2, 3], [2, 3], {"MS1": 1})
    assert run.spectra.activation.tolist() == [Activation.HCD] * 2


@pytest.mark.parametrize(
    ("duration", "seconds"),
    [
        ("P0DT0H1M5.5S", 65.5),
        ("P0Y0M0DT1H", 3600),
        ("P0MT2M", 120),
        ("P1DT.5S", 86400.5),
        (" PT1.5M ", 90),
        ("P1M5S", 65),
        ("PT6.15e1S", 61.5),
        ("-PT5S", math.nan),
        *((wrong, None) for wrong in ("P", "PT", "P1Y", "P1MT5S", "PT5S1M", "61.5")),
    ],
)
def test_mzxml_durations(read, refusal, samples, duration, seconds):
    text = samples.mzxml().replace("PT1M1.5S", duration)
    if seconds is None:
        assert "is not a time" in refusal("run.mzXML", text)
    else:
        time = read("run.mzXML", text).spectra.retention_time[0]
        assert time == pytest.approx(seconds, nan_ok=True)


def test_an_mzxml_ruler_is_not_taken_for_no_peaks(refusal, samples):
    text = samples.mzxml().replace("<peaks p", '<peaks contentType="m/z ruler" p')
    assert "cannot read (m/z ruler)" in refusal("run.mzXML", text)


def windows(samples, targets, width):
    offsets = samples.cv(1000828, width / 2) + samples.cv(1000829, width / 2)
    return samples.mzml(
        *(
            samples.spectrum(n, (mz, 0, n, [(100, 1)]), window=offsets)
            for n, mz in enumerate(targets)
        )
    )


@pytest.mark.parametrize(
    ("targets", "width"),
    [
        ([412.5, 437.5, 462.5, 487.5, 512.5], 25),
        ([400, 402, 404, 406, 408] * 3, 2),
        ([410, 425, 433, 470] * 3, 20),
    ],
)
def test_dia_is_refused(refusal, samples, targets, width):
    assert "DIA-Umpire" in refusal("run.mzML", windows(samples, targets, width))


def test_prm_and_wide_window_dda_are_read(read, samples):
    prm = read("prm.mzML", windows(samples, [410.2, 425.7, 633.3] * 20, 1.6))
    assert prm.spectra.size == 60
    assert "cycle" in prm.warnings[0]
    dda = read("dda.mzML", windows(samples, np.random.default_rng(1).uniform(400, 900, 30), 12))
    assert (dda.spectra.size, dda.warnings) == (30, [])
