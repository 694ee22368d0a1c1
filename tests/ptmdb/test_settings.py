"""Settings as users write them."""

import pickle
from dataclasses import asdict, replace

import pytest

from ptmdb import PtmdbError, SearchSettings
from ptmdb.settings import AUTOMATIC, parse_enzyme, parse_fixed, parse_tolerance

TMT = 229.162932


@pytest.mark.parametrize(
    ("texts", "masses"),
    [
        (["57.021464@C"], {"C": 57.021464}),
        (["carbamidomethyl"], {"C": 57.021464}),
        (["UNIMOD:4@c"], {"C": 57.021464}),
        (["Methylthio"], {"C": 45.987721}),
        (["TMT6plex", "+1@I"], {"K": TMT, "N-term": TMT, "L": 1}),
        ([f"{TMT}@K, n-term"], {"K": TMT, "N-term": TMT}),
        (["None"], {}),
    ],
)
def test_fixed_modifications(texts, masses):
    assert dict(parse_fixed(texts).masses) == pytest.approx(masses)


def test_tolerances_and_enzymes_in_any_spelling():
    assert parse_tolerance(" 20 PPM") == (20, "ppm")
    assert parse_tolerance(".5da") == (0.5, "Da")
    assert parse_enzyme("Glu_C") == parse_enzyme("[E]|{P}")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fragment_tol": "20"}, "--fragment-tol '20'.*unit"),
        ({"fragment_tol": "20Da"}, "--fragment-tol 20Da"),
        ({"precursor_tol": "500Da"}, "--max-shift bound the shifts"),
        ({"precursor_tol": 10}, "--precursor-tol must be text"),
        ({"fixed": "57.02"}, "after @"),
        ({"fixed": "57.02@X"}, "after @"),
        ({"fixed": "Oxidatoin@M"}, "Unimod name"),
        ({"fixed": "Phospho"}, "say where"),
        ({"fixed": ["1@C", "2@C"]}, "two modifications"),
        ({"fixed": ["none", "2@C"]}, "`none` alone"),
        ({"fixed": "-57@G"}, "cannot carry"),
        ({"enzyme": "tripsin"}, "is no enzyme.*trypsin"),
        ({"termini": 3}, "--termini must be 0 to 2"),
        ({"max_shift": float("nan")}, "--max-shift must be"),
        ({"min_length": 30, "max_length": 20}, "over --max-length"),
        ({"activation": "UVPD"}, "one of auto"),
        ({"treads": 2}, "no search setting"),
    ],
)
def test_a_bad_setting_is_named(changes, message):
    with pytest.raises(PtmdbError, match=message):
        SearchSettings().changed(**changes)


def test_settings_survive_a_file(tmp_path):
    settings = SearchSettings(enzyme="[KR]|{P}", fixed=("TMT6plex", "1@C"), min_shift=-50)
    settings.save(tmp_path / "s.toml")
    assert SearchSettings.load(tmp_path / "s.toml") == settings


def given(settings):
    return {name for name in AUTOMATIC if settings.is_given(name)}


DEFAULTS = {
    "enzyme": "trypsin",
    "termini": 1,
    "fixed": ("57.021464@C",),
    "min_shift": -200.0,
    "max_shift": 500.0,
}


@pytest.mark.parametrize("name", AUTOMATIC)
def test_a_setting_that_is_given_at_its_default_stays_given(name, tmp_path):
    assert getattr(SearchSettings(), name) == DEFAULTS[name]
    settings = SearchSettings(**{name: DEFAULTS[name]})
    settings.save(tmp_path / "s.toml")
    for copy in (
        SearchSettings().changed(**{name: DEFAULTS[name]}),
        settings.changed(min_length=8),
        replace(settings, min_length=8),
        SearchSettings(**asdict(settings)),
        pickle.loads(pickle.dumps(settings)),
        SearchSettings.load(tmp_path / "s.toml"),
    ):
        assert given(copy) == {name}
    assert not given(settings.changed(**{name: "auto"}))


def test_a_file_as_windows_saves_it(tmp_path):
    (tmp_path / "s.toml").write_text('max-shift = 900\r\nfixed = "none"', "utf-16", newline="")
    assert SearchSettings.load(tmp_path / "s.toml") == SearchSettings(
        max_shift=900, fixed=("none",)
    )


def test_saving_never_overwrites_another_kind_of_file(tmp_path):
    (tmp_path / "proteins.fasta").write_text(">P1\nPEPTIDE\n")
    with pytest.raises(PtmdbError, match="no settings file"):
        SearchSettings().save(tmp_path / "proteins.fasta")
    assert (tmp_path / "proteins.fasta").read_text() == ">P1\nPEPTIDE\n"
