import random
import re
from dataclasses import replace

import numpy as np
import pytest
from pyteomics import mass

from ptmdb.search.chemistry.enzymes import parse_enzyme
from ptmdb.search.chemistry.modifications import CatalogueSite, FixedModifications
from ptmdb.search.methods.fingerprint import overlaps
from ptmdb.search.methods.fingerprint.comparison import compare
from ptmdb.search.methods.fingerprint.explanations import Explainer
from ptmdb.search.methods.fingerprint.model import Peak, PeakList, Settings
from ptmdb.search.methods.fingerprint.peptides import cleave
from ptmdb.search.spectra.accuracy import Tolerance

# Trypsin cuts after 12, 28 and 44, Glu-C after 20, 36 and 52.
PROTEIN = "GAVLNDHFQWGKAVSLFGNEWQDGHAVKFGTNLMAEHDWGVAQRNLFYGDAEQWHVGNLD"
TRYPTIC = [(0, 12), (12, 28), (28, 44), (44, 60)]
GLU_C = [(0, 20), (20, 36), (36, 52), (52, 60)]
PHOSPHO, OXYGEN = 79.966331, 15.994915
SITES = [
    CatalogueSite("UNIMOD:21", "Phospho", PHOSPHO, residue, "anywhere", "Post", True, 0)
    for residue in "STY"
] + [CatalogueSite("UNIMOD:35", "Oxidation", OXYGEN, "M", "anywhere", "Artefact", True, 0)]
SETTINGS = Settings(*[Tolerance(0.02, "Da")] * 4, FixedModifications())


def mh(sequence):
    return mass.fast_mass(sequence, charge=1)


def peak_list(enzyme, spans, shifts, extra=()):
    mz = [mh(PROTEIN[a:b]) + sum(m for at, m in shifts.items() if a < at <= b) for a, b in spans]
    mz = np.sort([*mz, *extra])
    return PeakList(parse_enzyme(enzyme), mz, np.ones(len(mz)))


def run(shifts, tryptic=TRYPTIC, glu_c=GLU_C, extra=((), ()), **changes):
    lists = [
        peak_list("trypsin", tryptic, shifts, extra[0]),
        peak_list("glu-c", glu_c, shifts, extra[1]),
    ]
    return compare(f"*{PROTEIN}*", lists, SITES, replace(SETTINGS, **changes))


def reported(comparison):
    return [shift for shift in comparison.shifts if shift.is_reported]


def test_peptides_agree_with_a_regular_expression_and_pyteomics():
    rng = random.Random(1)
    protein = "".join(rng.choices("ADEGKKLRSVW", k=200))
    cuts = [0, *(m.end() for m in re.finditer("[KR]", protein[:-1])), len(protein)]
    expected = {
        (a + 1, b + 1): mh(protein[a:b])
        for i, a in enumerate(cuts)
        for b in cuts[i + 1 : i + 3]
        if b - a >= 4
    }
    found = cleave(f"*{protein}*", parse_enzyme("trypsin"), FixedModifications(), 1)
    assert {(a, b): mz for a, b, mz, *_ in zip(*found, strict=True)} == pytest.approx(expected)


def test_groups_hold_every_pair_of_the_papers_algorithm():
    rng, text = random.Random(2), f"*{PROTEIN}*"
    settings = replace(SETTINGS, shift_tolerance=Tolerance(0.5, "Da"))
    peaks = [Peak(n // 60, rng.uniform(900, 3000), 1) for n in range(120)]
    proteases = [
        overlaps.protease(peaks, range(n, n + 60), cleave(text, parse_enzyme(e), settings.fixed, 1))
        for n, e in ((0, "trypsin"), (60, "glu-c"))
    ]
    groups = overlaps.find_groups(proteases, Explainer(text, SITES, settings), settings)
    r = groups.assignments
    expected = {
        (i, j)
        for i in np.flatnonzero(r.protease == 0)
        for j in np.flatnonzero(r.protease == 1)
        if abs(r.shift[i] - r.shift[j]) <= 0.5
        and max(r.start[i], r.start[j]) < min(r.stop[i], r.stop[j])
    }
    members = [groups.members[a:b] for a, b in zip(groups.first, groups.last, strict=True)]
    found = {(i, j) for m in members for i in m for j in m if r.protease[i] < r.protease[j]}
    assert found == expected
    assert len(expected) > 3


def test_an_unknown_shift_lies_in_the_overlap_when_the_flanks_are_clear():
    (shift,) = reported(run({24: 123.45}))
    assert (shift.start, shift.stop - 1, shift.interpretations) == (21, 28, ["Y"])
    assert shift.mass == pytest.approx(123.45, abs=1e-4)
    assert shift.support == ["X is seen unmodified", "Z is seen unmodified"]
    assert (shift.status, shift.explanations) == ("confirmed", [])


def test_every_interpretation_holds_when_the_flanks_are_unseen():
    (shift,) = reported(run({24: 123.45}, TRYPTIC[1:2], GLU_C[1:2]))
    assert shift.interpretations == ["Y", "X+Z", "X+Y+Z"]


def test_adjacent_peptides_put_a_shift_in_both_flanks():
    shifts = {(s.start, s.stop - 1): s for s in reported(run({15: PHOSPHO, 31: PHOSPHO}))}
    assert shifts.keys() == {(13, 20), (29, 36), (13, 36)}
    assert shifts[13, 36].interpretations[0] == "X+Z"
    assert shifts[13, 36].explanations == ["Phospho at S15 and Phospho at T31"]
    assert [one.role for one in shifts[13, 36].evidence].count("adjacent") == 2


def test_two_modifications_explain_what_one_cannot():
    shifts = {31: PHOSPHO, 34: OXYGEN}
    assert reported(run(shifts))[0].explanations == ["Oxidation at M34 + Phospho at T31"]
    assert reported(run(shifts, max_modifications=1))[0].explanations == []


@pytest.mark.parametrize("changes", [{"max_shift": 100}, {"min_shift": 130}, {"threshold": 130}])
def test_bounds_and_threshold(changes):
    assert not [s for s in run({24: 123.45}, **changes).shifts if abs(s.mass - 123.45) < 1]


def test_known_peaks_are_removed():
    ragged = mh(PROTEIN[44:57]), mh(PROTEIN[52:57])  # both without the last three residues
    keratin = mh("WELLQQVDTSTR")
    extra = [842.5094, 2211.1040, keratin, 1234.5, ragged[0]], [ragged[1]]
    found = run({}, extra=extra, contaminant_masses=(1234.5,), min_shift=-400)
    kinds = {round(peak.mz): peak.kind for peak in found.peaks}
    assert [kinds[round(mz)] for mz in (*extra[0], *extra[1])] == [
        *["autolysis"] * 2,
        *["contaminant"] * 2,
        *["irregular"] * 2,
    ]
    assert not found.shifts


def test_lists_of_one_protease_confirm_nothing():
    lists = [peak_list(enzyme, TRYPTIC, {34: OXYGEN}) for enzyme in ("trypsin", "trypsin/p")]
    (shift,) = compare(f"*{PROTEIN}*", lists, SITES, SETTINGS).shifts
    assert (shift.status, shift.explanations[0]) == ("unconfirmed", "Oxidation at M34")


def test_chance_gives_about_as_many_as_expected():
    rng, counts = np.random.default_rng(3), []
    for _ in range(12):
        noise = rng.integers(900, 3000, (2, 40)) * 1.000495 + rng.normal(0, 0.03, (2, 40))
        counts.append(sum(shift.expected <= 1 for shift in run({}, extra=noise).shifts))
    assert 0.2 < np.mean(counts) < 2
