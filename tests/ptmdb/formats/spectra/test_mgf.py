import bz2
import gzip
import lzma
import math
import re

import pytest

from ptmdb.formats.text import decoding
from ptmdb.search.spectra.batch import Activation


def peak_lines(replacement):
    return lambda mgf: re.sub(r"^(\d\S+) (\S+)$", replacement, mgf, flags=re.M)


def block(keys="", peaks="100.5 2\n"):
    return f"BEGIN IONS\nPEPMASS=500.25\n{keys}\n{peaks}END IONS\n"


FORMS = {
    "CR LF": lambda mgf: mgf.replace("\n", "\r\n"),
    "CR": lambda mgf: mgf.replace("\n", "\r"),
    "CR CR LF": lambda mgf: mgf.replace("\n", "\r\r\n"),
    "no last line end": str.rstrip,
    "DOS end mark": lambda mgf: mgf + "\x1a",
    "byte-order mark": lambda mgf: mgf.encode("utf-8-sig"),
    "UTF-16": lambda mgf: mgf.encode("utf-16"),
    "UTF-16 without a mark": lambda mgf: mgf.encode("utf-16-be"),
    "UTF-32": lambda mgf: mgf.encode("utf-32"),
    "gzip": lambda mgf: gzip.compress(mgf.encode()),
    "bzip2": lambda mgf: bz2.compress(mgf.encode()),
    "xz": lambda mgf: lzma.compress(mgf.encode()),
    "lower case": str.lower,
    "indented": lambda mgf: mgf.replace("\n", " \n  "),
    "blank lines and comments": lambda mgf: mgf.replace("\n", "\n\n# note\n"),
    "decimal commas": lambda mgf: mgf.replace(".", ","),
    "tabs": peak_lines(r"\1\t\2"),
    "trailing tabs": peak_lines(r"\1\t\2\t"),
    "commas": peak_lines(r"\1,\2"),
    "semicolons": lambda mgf: peak_lines(r"\1;\2")(mgf).replace(".", ","),
    "no-break spaces": peak_lines("\\1\u00a0\\2"),
    "exponents": peak_lines(r"\1e0 \2E+00"),
    "fragment charges": peak_lines(r"\1 \2 2+"),
    "some fragment charges": lambda mgf: mgf.replace("1234.5", "1234.5 1"),
    "grouped thousands": lambda mgf: mgf.replace("1175.125 22000", "1,175.125 22,000"),
    "unsorted": lambda mgf: re.sub(r"(110.5 .*\n)(.*\n)", r"\2\1", mgf),
    "zero heights": lambda mgf: mgf.replace("END", "1999 0\nEND"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_spectra_and_hash(read, samples, form):
    run = read("other.mgf", FORMS[form](samples.mgf))
    samples.assert_read(run)
    assert run.warnings == []
    assert run.content_hash == read("run.mgf", samples.mgf).content_hash


@pytest.mark.parametrize("size", [16, 17, 19, 23, 50])
@pytest.mark.parametrize("form", ["CR LF", "CR", "CR CR LF", "UTF-16"])
def test_chunks_may_end_anywhere(read, refusal, samples, monkeypatch, size, form):
    monkeypatch.setattr(decoding, "CHUNK_BYTES", size)
    samples.assert_read(read("run.mgf", FORMS[form](samples.mgf)))
    assert "line 15:" in refusal("run.mgf", FORMS[form](samples.mgf.replace("1234.5", "12x")))


@pytest.mark.parametrize("old", ["s1", "500.25", "2+", "61.5", "110.5", "1500.5"])
def test_the_hash_follows_the_content(read, samples, old):
    changed = read("run.mgf", samples.mgf.replace(old, old.replace("1", "3").replace("2", "4")))
    assert changed.content_hash != read("run.mgf", samples.mgf).content_hash


@pytest.mark.parametrize(
    ("value", "charges"),
    [
        ("", []),
        ("0", []),
        ("+2", [2]),
        ("2.0", [2]),
        ("2 +", [2]),
        ("12+", [12]),
        ("2+ and 3+", [2, 3]),
        ("1+, 2+ and 3+", [1, 2, 3]),
    ],
)
def test_charges(read, samples, value, charges):
    assert samples.charges(read("run.mgf", block(f"CHARGE={value}"))) == charges


def test_a_spectrum_inherits_from_the_file_but_not_from_the_one_before(read, samples):
    own = block("CHARGE=4+\nRTINSECONDS=5\nSCANS=9\nINSTRUMENT=HCD")
    on_pepmass = block().replace("500.25", "500.25 1e4 5+")
    run = read("run.mgf", f"CHARGE=2+ and 3+\nINSTRUMENT=ETD-TRAP\n{own}{block()}{on_pepmass}")
    assert [samples.charges(run, index) for index in range(3)] == [[4], [2, 3], [5]]
    assert run.spectra.activation.tolist() == [Activation.HCD, Activation.ETD, Activation.ETD]
    assert math.isnan(run.spectra.retention_time[1])
    assert run.titles == ["scan=9", "spectrum=2", "spectrum=3"]


@pytest.mark.parametrize(
    "key",
    [
        *(f"RTINSECONDS={time}" for time in ("90", "90-95.5", "90.0,95.5", "90,0-95,5", "9e1+")),
        *("RTINSECONDS[0]=90", "RTINSECONDS=PT90S", "RTINSECONDS=1.5 min", "RTINMINUTES=1.5"),
    ],
)
def test_times(read, key):
    assert read("run.mgf", block(key)).spectra.retention_time[0] == 90


@pytest.mark.parametrize(
    ("key", "scan"),
    [
        ("SCANS[0]=7\nSCANS[1]=9", 7),
        ("SCANS=7-9", 7),
        ("SCANS=F2:7", 7),
        ("TITLE=run.7.7.2", 7),
        ("TITLE=controllerNumber=1 scan=7", 7),
        ("TITLE=Locus:1.1.1.942.2", None),
    ],
)
def test_scans(read, key, scan):
    assert read("run.mgf", block(key)).scans == [scan]


def test_what_is_left_out_is_counted_and_positions_still_hold(read, samples):
    unfit = [block(key) for key in ("CHARGE=2-", "CHARGE=99+", "MSLEVEL=3")]
    unfit += [block().replace("500.25", mass) for mass in ("", "1,500")]
    run = read("run.mgf", block("SCANS=9") + "".join(unfit) + block("SCANS=3", peaks=""))
    assert (run.positions, run.scans) == ([1, 7], [9, 3])
    assert samples.peaks(run, 1) == []
    reasons = ["negative mode", "charge above 62", "MS3", "no precursor", "precursor m/z below 50"]
    assert run.left_out == dict.fromkeys(reasons, 1)


@pytest.mark.parametrize(
    ("peaks", "expected", "warning"),
    [
        ("100.5\n200.5\n", [(100.5, 1), (200.5, 1)], "without a height"),
        ("100.5\n200.5 8\n300.5 9\n", [(100.5, 8), (200.5, 8), (300.5, 9)], "without a height"),
        ("100.5 -3\n200.5 8\n300.5 1e99\n", [(200.5, 8)], "impossible"),
        ("PEPMASS=700\n100.5 2\n", [(100.5, 2)], "several precursors"),
    ],
)
def test_repairs_are_reported(read, samples, peaks, expected, warning):
    run = read("run.mgf", block() + block(peaks=peaks))
    assert samples.peaks(run, 1) == expected
    assert run.spectra.precursor_mz[1] == 500.25
    [message] = run.warnings
    assert warning in message
    assert "record 2" in message


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_titles_keep_their_letters(read, encoding):
    assert read("run.mgf", block("TITLE=5µl é=1").encode(encoding)).titles == ["5µl é=1"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("7.5\nEND IONS\n", "7", "line 9: the spectrum that starts here has no END IONS"),
        ("7.5\nEND IONS\n", "7.5\nEND IONS\nBEGIN I", "line 18"),
        ("END IONS\nBEGIN", "BEGIN", "line 8: the spectrum that starts at line 1"),
        ("IONS\nBEGIN IONS", "IONS", "line 13: peaks outside"),
        ("=3+", "=three", "line 12: in CHARGE"),
        ("=612.75", "=abc", "line 11: in PEPMASS"),
        ("=75.0", "=1.075,5", "line 13: in RTINSECONDS"),
        ("300.25 1234.5", "300,1234", "line 15: '300,1234' may be one number or two"),
        ("1020.5 7.5", "1.020,5 7,5", "line 16"),
        ("300.25 1234.5", "oops", "line 15"),
        ("300.25", "\0\0\0", "zero bytes"),
    ],
)
def test_faults_are_named_with_their_line(refusal, samples, old, new, message):
    assert message in refusal("run.mgf", samples.mgf.replace(old, new))
