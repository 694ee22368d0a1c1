"""What a file says of a precursor besides its m/z: its window, isotope and analyser."""

import pytest

from ptmdb.search.spectra.batch import Resolution

MONOISOTOPIC = '<userParam name="[Thermo Trailer Extra]Monoisotopic M/Z:" value="{}"/>'


def window_of(run):
    return run.spectra.isolation_low[0], run.spectra.isolation_high[0]


@pytest.mark.parametrize(
    ("target", "below", "above", "expected"),
    [
        (500.25, 0.5, 1.5, (499.75, 501.75)),
        (501.25, 0.25, 0.25, (501.0, 501.5)),  # on the third isotope
        ("", 1, 1, (499.25, 501.25)),
        (500.25, "", "", (0, 0)),
        (500.25, 499.25, 501.25, (0, 0)),  # bounds, written as offsets
        (500.25, -1, 2, (0, 0)),
        (520, 1, 1, (0, 0)),
    ],
)
def test_the_isolation_window_of_mzml(read, samples, target, below, above, expected):
    window = "".join(map(samples.cv, (1000827, 1000828, 1000829), (target, below, above)))
    assert window_of(read("run.mzML", samples.mzml(samples.spectrum(window=window)))) == expected


def test_the_window_of_mzxml_is_centred_on_the_filter_lines_target(read, samples):
    text = samples.mzxml().replace("<precursorMz ", '<precursorMz windowWideness="2" ')
    assert window_of(read("a.mzXML", text)) == (499.25, 501.25)
    line = 'filterLine="ITMS + c NSI d Full ms2 500.75@cid35.00" msLevel="2"'
    run = read("b.mzXML", text.replace('msLevel="2"', line, 1))
    assert window_of(run) == (499.75, 501.75)
    assert run.spectra.resolution.tolist() == [Resolution.LOW, Resolution.UNKNOWN]
    assert window_of(read("run.mgf", samples.mgf)) == (0, 0)


@pytest.mark.parametrize(
    ("selected", "trailer", "expected"),
    [
        (500.7531, "500.2514", 500.2514),
        (501.7565, "500.2514", 500.2514),
        (500.25, "500.2514", 500.2514),  # a rounded target
        (500.2509, "500.2514", 500.2509),  # refined by the converter
        (500.7531, "0", 500.7531),
        (500.7531, "-1", 500.7531),
        (500.7531, "n/a", 500.7531),
        (500.7531, "500.4186", 500.7531),  # an isotope step of another charge
        (500.7531, "501.2548", 500.7531),
        (500.7531, "490.7196", 500.7531),
    ],
)
def test_a_plausible_monoisotopic_mz_is_the_precursor(read, samples, selected, trailer, expected):
    ion = samples.cv(1000744, selected) + samples.cv(1000041, 2)
    spectrum = samples.spectrum(ion=ion, time=MONOISOTOPIC.format(trailer))
    assert read("run.mzML", samples.mzml(spectrum)).spectra.precursor_mz[0] == expected


def test_a_monoisotopic_mz_makes_an_isolation_target_sure(read, samples):
    run = read(
        "run.mzML", samples.mzml(samples.spectrum(ion="", time=MONOISOTOPIC.format(500.2514)))
    )
    assert (run.spectra.precursor_mz[0], run.isolation_only[0]) == (500.2514, False)


def test_a_run_keeps_the_hash_that_format_1_gave_it(read, samples):
    spectrum = samples.spectrum(
        window=samples.cv(1000827, 500.25) + samples.cv(1000828, 1) + samples.cv(1000829, 1),
        extra='<userParam name="filter string" value="FTMS + c NSI d Full ms2 500.25@hcd28.00"/>',
        time=samples.cv(1000016, 60, "UO:0000010") + MONOISOTOPIC.format(499.7483),
    )
    run = read("run.mzML", samples.mzml(spectrum))
    assert (run.spectra.precursor_mz[0], run.spectra.resolution[0]) == (499.7483, Resolution.HIGH)
    assert run.content_hash.startswith("ef996f4353c9150c")
