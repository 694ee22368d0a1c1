"""ms2, pkl and dta."""

import pytest

from ptmdb.formats.spectra.reading import read_run


def test_ms2(read, samples):
    run = read("run.ms2", samples.ms2)
    samples.assert_read(run)
    assert (run.format, run.scans, run.warnings) == ("ms2", [1, 2], [])


@pytest.mark.parametrize(
    ("z_lines", "mz", "charges", "warnings"),
    [
        ("", 500.25, [], 0),
        ("Z 2 999.49\nZ 3 1498.74\n", 500.25, [2, 3], 0),
        ("Z 2 999.49712\n", 500.2522, [2], 0),
        ("Z 2 998.49\n", 499.7486, [2], 0),
        ("Z 2 999.49\nZ 3 1501.00\n", 500.25, [2], 1),
    ],
)
def test_z_lines_refine_the_precursor(read, samples, z_lines, mz, charges, warnings):
    run = read("run.ms2", f"S 1 1 500.25\n{z_lines}100.5 2\n")
    assert run.spectra.precursor_mz[0] == pytest.approx(mz, abs=1e-4)
    assert (samples.charges(run), len(run.warnings)) == (charges, warnings)


@pytest.mark.parametrize("between", ["\n", "", "\n\n \n"])
def test_joined_pkl_and_dta(read, samples, between):
    samples.assert_read(read("run.pkl", samples.pkl.replace("\n\n", "\n" + between)), timed=False)
    samples.assert_read(read("run.dta", between.join(samples.dtas)), timed=False)


def test_dta_with_title_lines(read, samples):
    titled = (f'===== "a.{n}.{n}.2.dta" =====\n{dta}\n' for n, dta in enumerate(samples.dtas, 7))
    run = read("a_dta.txt", "".join(titled))
    samples.assert_read(run, timed=False)
    assert (run.name, run.titles, run.scans) == ("a", ["a.7.7.2", "a.8.8.2"], [7, 8])


def test_a_folder_and_a_zip_of_dta_files_are_one_run(read, write, samples, tmp_path):
    members = {"a/a.10.10.3.dta": samples.dtas[1], "a/a.9.9.2.dta": samples.dtas[0]}
    members |= {"a/._a.9.9.2.dta": "\0", "a/sequest.params": "x"}
    for name, content in members.items():
        write(name, content)
    folder, zipped = read_run(tmp_path / "a"), read("a.zip", samples.zip(members))
    for run in (folder, zipped):
        samples.assert_read(run, timed=False)
        assert (run.name, run.titles, run.scans) == ("a", ["a.9.9.2", "a.10.10.3"], [9, 10])
    assert folder.content_hash == zipped.content_hash


def test_dta_peaks_sorted_by_height_are_one_spectrum(read, samples):
    run = read("run.dta", "999.5 2\n700.5 90\n300.5 40\n500.5 3\n200.5 2\n")
    assert samples.peaks(run) == [(200.5, 2), (300.5, 40), (500.5, 3), (700.5, 90)]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("run.dta", "999.5 2\n100.5 3\n1200.5 2\n150.5 4\n", "line 3: this line may be a peak"),
        ("run.dta", "100.5 1500.5\n200.5 3\n", "line 1: '100.5 1500.5' is not a precursor"),
        ("run.dta", "500.25 9 2\n100.5 3\n", "Rename the file to .pkl"),
        ("run.dta", "999.5 2\n100.5 3\n200", "line 3: a peak has no height"),
        ("run.dta", "999.5 0\n100.5 3\n", "no charge to turn MH+ into m/z: 1"),
        ("run.pkl", "999.5 2\n100.5 3\n", "line 1: '999.5 2' is not a precursor"),
        ("run.pkl", "some\nnotes\n", "line 1"),
        ("run.ms2", "S 1 1 500\n100.5 3\nZ 2 999\n", "line 3"),
        ("run.ms2", "S 1 1 500\n100.5 3\nS 2", "line 3"),
    ],
)
def test_faults(refusal, name, content, message):
    assert message in refusal(name, content)


def test_a_missing_last_line_end_is_a_warning(read, samples):
    assert "may be cut short" in read("run.ms2", samples.ms2[:-2]).warnings[0]
