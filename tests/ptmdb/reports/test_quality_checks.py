"""The Overview's checks, in plain words."""

import pytest

from ptmdb.reports.quality_checks import checks

SOUND = {
    "experiment": "liver",
    "enzyme": "trypsin",
    "spectra": 2000,
    "psms": 1000,
    "labelled_share": 0.99,
    "overlabelled_share": 0.05,
    "alkylated_share": 0.99,
    "overalkylated_share": 0.001,
    "missed_cleavage_share": 0.2,
    "contaminant_share": 0.01,
    "precursor_offset_ppm": 0.5,
    "precursor_sd_ppm": 1.0,
    "fragment_error_ppm": 4.0,
    "is_other_species": False,
    "label_sites": 1500,
    "cysteines": 100,
}


def problems(**odd):
    runs = [SOUND | {"run": "a"}, SOUND | {"run": "b"}, SOUND | {"run": "c"} | odd]
    return {check.topic: check.text for check in checks(runs) if check.is_problem}


@pytest.mark.parametrize(
    ("odd", "topic", "words"),
    [
        ({"labelled_share": 0.8}, "Labelling efficiency", "incomplete in c (80%)"),
        ({"alkylated_share": 0.7}, "Alkylation", "10.7% of cysteines are free"),
        ({"overalkylated_share": 0.1}, "Over-alkylation", "high in c (10%)"),
        ({"missed_cleavage_share": 0.35}, "Missed cleavages", "high in c (35%)"),
        ({"precursor_offset_ppm": -8.0}, "Mass errors", "calibration in c (-8.0 ppm)"),
        ({"psms": 400}, "Outlying runs", "c (20% identified, against 50%)"),
    ],
)
def test_each_fault_is_named_with_its_run(odd, topic, words):
    found = problems(**odd)
    assert list(found) == [topic] and words in found[topic]


def test_too_few_sites_and_sloppy_enzymes_raise_no_alarm():
    assert not problems()
    assert not problems(alkylated_share=0.5, cysteines=4)
    assert not problems(missed_cleavage_share=0.35, enzyme="chymotrypsin")


def test_what_was_not_measured_is_not_called_sound():
    runs = [SOUND | {"run": "a", "labelled_share": None, "overlabelled_share": None}]
    assert not [check for check in checks(runs) if "abelling" in check.topic]
