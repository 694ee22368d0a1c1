import math

import openpyxl
import pytest

from ptmdb import PtmdbError
from ptmdb.formats.spectra.peak_masses import read_peak_masses

MASSES, HEIGHTS = [842.51, 1730.955, 2211.1], [10.0, 250.5, 3.0]


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "peaks.txt").write_text(text, encoding)
    return read_peak_masses(tmp_path / "peaks.txt")


@pytest.mark.parametrize(
    "text",
    [
        "1730.955\n842.51\n\n2211.1",
        "842,51\n1730,955\n2211,1\n",
        "# spot A1\nMH+\n842.51\n1730.955\n2211.1\n",
        "Sample 12, run 3\n2024-02-01\nmass\n842.51\n1730.955\n2211.1\n",
    ],
)
def test_one_column(tmp_path, text):
    peaks = read(tmp_path, text)
    assert peaks.mz == MASSES
    assert all(map(math.isnan, peaks.intensity))


@pytest.mark.parametrize(
    "text",
    [
        "842.51 10\n1730.955 250.5\n2211.1 3\n900.5 0\n",
        "m/z,int,\n842.51,10,\n1730.955,250.5,\n2211.1,3,\n",
        "Masse;Intensity\n842,51;10\n1730,955;250,5\n2211,1;3\n",
        "Intens.\tSN\tm/z\n10\t5\t842.51\n250.5\t5\t1730.955\n3\t5\t2211.1\n",
        "1,842.51,10\n2,1730.955,250.5\n3,2211.1,3\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_masses_with_intensities(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == (MASSES, HEIGHTS)


def test_a_charge_column_gives_mh(tmp_path):
    assert read(tmp_path, "m/z,z\n865.981138,2\n").mz == pytest.approx([1730.955])


def test_excel(tmp_path):
    workbook = openpyxl.Workbook()
    for row in [["Spot A1"], [], ["Centroid Mass", "Height"], *zip(MASSES, HEIGHTS, strict=True)]:
        workbook.active.append(row)
    workbook.save(tmp_path / "peaks.xlsx")
    assert read_peak_masses(tmp_path / "peaks.xlsx") == (MASSES, HEIGHTS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("842.51\nabout 900\n1000.5\n1100.5\n", "line 2"),
        ("84x.51\n900.5\n", "line 1"),
        ("842.51 10\n1.730 5\n", "line 2: '1.730' is not a peptide's mass"),
        ("842.51 10\n900.5 -5\n", "line 2"),
        ("842,51,10,5\n900,5,3,1\n", "line 1: commas"),
        ("mz,int\nn/a,5\n900.5,3\n", "line 2"),
        ("mz,int\n900.5,3\n#N/A,5\n", "line 3"),
        ("mass\n", "no peaks"),
    ],
)
def test_a_bad_line_is_named(tmp_path, text, message):
    with pytest.raises(PtmdbError, match=rf"peaks\.txt.*{message}"):
        read(tmp_path, text)
