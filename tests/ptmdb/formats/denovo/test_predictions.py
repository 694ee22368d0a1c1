import pytest

from ptmdb import PtmdbError
from ptmdb.formats.denovo import read_predictions
from ptmdb.formats.denovo.sequences import parse_sequence
from tests.paths import SHARED_DATA, needs_shared_data

DATA = SHARED_DATA / "denovo"


def read(tmp_path, text):
    (tmp_path / "reads.csv").write_text(text)
    return list(read_predictions(tmp_path / "reads.csv").spectra.values())


@pytest.mark.parametrize(
    "text",
    [
        "[Acetyl]-AC[+57.021464]M[UNIMOD:35]K",
        "[UNIMOD:1]AC[UNIMOD:4]M[UNIMOD:35]K",
        "+42.011AC+57.021M+15.995K",
        "(N-term|Acetyl)AC(Cam)M(O)K",
        "^+42.01AC(+57.02)M(Oxidation (M))K",
        "<[Carbamidomethyl]@C>[+42.0106]-ACM[Oxidation]K/2",
        "R.[+42.01]-AC[160.03]M[147]K.A",
    ],
)
def test_every_spelling_gives_the_same_masses(text):
    found = parse_sequence(text)
    assert "".join(unit.letter for unit in found.units) == "ACMK"
    masses = [found.n_term, *(unit.mass for unit in found.units)]
    assert masses == pytest.approx([42.0106, 0, 57.0215, 15.9949, 0], abs=0.005)


@pytest.mark.parametrize("text", ["EL[244.1]K", "ELX[+244.1]K", "EL([244.1])K"])
def test_gaps(text):
    assert [unit[:2] for unit in parse_sequence(text).units][1:] == [
        ("L", 0),
        ("", 244.1),
        ("K", 0),
    ]


def test_a_terminal_token_has_a_score_of_its_own():
    found = parse_sequence("+43.006AK", confidences=[0.1, 0.8, 0.9])
    assert [unit.confidence for unit in found.units] == [0.8, 0.9]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("PEPTIDE\nLVNELTEFAK\n", {"line=1": ["PEPTIDE"], "line=2": ["LVNELTEFAK"]}),
        ("sequence\nLVNELK\n", {"line=2": ["LVNELK"]}),
        ("title,sequence\na,LVNELK\nb,AAK\na,LVNLEK\n", {"a": ["LVNELK", "LVNLEK"], "b": ["AAK"]}),
        ("My list\n\nSequence;Title\nLVNELK;007\n", {"007": ["LVNELK"]}),
        ("a\tLVNELK\n", {"a": ["LVNELK"]}),
        (">a\nLVNELK\n>b\nAAK\n", {"a": ["LVNELK"], "b": ["AAK"]}),
    ],
)
def test_plain_lists(tmp_path, text, expected):
    assert {one.title: [r.text for r in one.reads] for one in read(tmp_path, text)} == expected


def test_mztab_with_its_modifications_in_a_column(tmp_path):
    text = (
        "MTD\tmzTab-version\t1.0.0\nPSH\tsequence\tmodifications\tspectra_ref\n"
        "PSM\tAMK\t0-Acetyl (N-term):UNIMOD:1; 2-UNIMOD:35\tms_run[1]:scan=7\n"
    )
    (spectrum,) = read(tmp_path, text)
    (found,) = spectrum.reads
    assert (spectrum.scan, found.n_term, found.units[1].mass) == (7, 42.010565, 15.994915)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("title,sequence\n1,LVNELK\n2,LVN3LK\n", 3),
        ("title,sequence\n1,LVM[Nonsense]K\n", 2),
        ("title,sequence\n1,LVmK\n", 2),
        ("title,sequence\n1,LVK,5\n", 2),
        ("sequence,charge\nLVK,two\n", 2),
        ("Peptide,local confidence (%)\nLVK,90 90\n", 2),
        ("MTD\ta\tb\nPSH\tsequence\tcharge\nPSM\tLVK\n", 3),
        ("PepNovo+\n>> 0 1 a\n#Index\tRnkScr\tSequence\n0\tLVK\n", 4),
    ],
)
def test_a_bad_line_is_named(tmp_path, text, line):
    with pytest.raises(PtmdbError, match=rf"reads\.csv, line {line}: "):
        read(tmp_path, text)


@needs_shared_data
@pytest.mark.parametrize(
    ("name", "program", "spectra", "first", "precursor"),
    [
        ("casanovo.mztab.gz", "mzTab", 9000, "AEEHANR", 413.6938),
        ("deepnovo.tab", "DeepNovo", 7810, "EAEHAGGR", None),
        ("instanovo_hela_predictions.csv", "InstaNovo", 100, "HQGVMVGMGQK", 401.8562),
        ("lutefisk_Qtof_ELVISLIVESK.lut", "Lutefisk", 1, "ELVLSLLVESK", 615.3723),
        ("novor_denovo.csv", "Novor", 20, "LLLFWASTR", 553.8215),
        ("peaks_herceptin.csv", "PEAKS", 1437, "DYEKHKVYAC", 438.5332),
        ("peaks_yeast_head.csv", "PEAKS", 3000, "YPLEHGLVTNWDDMEK", 973.9548),
        ("pepnovo.mgf.out", "PepNovo", 4, "NKLGDKEK", 466.2916),
    ],
)
def test_real_files(name, program, spectra, first, precursor):
    found = read_predictions(DATA / name)
    head = next(iter(found.spectra.values()))
    assert (found.format, len(found.spectra)) == (program, spectra)
    assert "".join(unit.letter for unit in head.reads[0].units) == first
    assert head.precursor_mz == pytest.approx(precursor, abs=1e-4)
