"""What MS1 features add to a search: corrected precursors, and second peptides."""

import numpy as np
import pytest

from ptmdb.search.kernels.records import records
from ptmdb.search.spectra.batch import Isolated
from ptmdb.search.spectra.precursors import corrected_precursors
from tests.search.conftest import neighbours, overlaid

ISOTOPE = 1.0033548


def with_features(spectra, by_spectrum):
    """`by_spectrum` has a list of (m/z, charge, precursor's isotope) for each spectrum."""
    rows = [feature for own in by_spectrum for feature in own]
    isolated = records(len(rows), Isolated)
    isolated["mz"], isolated["charge"], isolated["precursor_isotope"] = np.transpose(rows)
    isolated["share"] = 0.3
    offsets = np.cumsum([0, *map(len, by_spectrum)])
    return spectra._replace(isolated=isolated, isolated_offsets=offsets)


def test_a_feature_moves_its_precursor_only_if_the_charges_agree(lab):
    spectra = lab.simulate([lab.Truth("PEPTIDEK")] * 4)
    spectra.charges[2] = 0
    features = [[(0, 2, 2)], [(0, 3, 1)], [(0, 4, 1)], [(0, 3, -1)]]
    corrected, steps = corrected_precursors(with_features(spectra, features))
    assert steps.tolist() == [2, 0, 1, 0]
    assert corrected.charges.tolist() == [0b100, 0b1100, 0b10000, 0b100]
    moved = spectra.precursor_mz - corrected.precursor_mz
    assert moved == pytest.approx([ISOTOPE, 0, ISOTOPE / 4, 0])


@pytest.fixture(scope="module")
def mixed(lab):
    """Pairs of peptides, and their spectra. Every third second peptide is in no protein."""
    pairs = neighbours(lab.tryptic(lab.proteins[:110]))
    truths = [
        lab.Truth(a, precursor_error=ISOTOPE * (n % 5 == 0)) for n, (a, _) in enumerate(pairs)
    ]
    pairs = [(a, b if n % 3 else b[-2::-1] + b[-1]) for n, (a, b) in enumerate(pairs)]
    first = lab.simulate(truths)
    second = lab.simulate([lab.Truth(b, seen=0.7) for _, b in pairs], seed=1, noise=0)
    features = [
        [(mz - truth.precursor_error / 2, 2, round(truth.precursor_error)), (other, 2, -1)]
        for truth, mz, other in zip(truths, first.precursor_mz, second.precursor_mz, strict=True)
    ]
    return pairs, with_features(overlaid(first, second, 0.3), features)


@pytest.mark.parametrize("method", ["blind", "chain"])
def test_both_peptides_of_a_mixed_spectrum_are_found(lab, mixed, search_runs, method):
    pairs, spectra = mixed
    tables = search_runs([spectra], lab.proteins, method=method).tables
    rows = [m for m in tables["matches"].to_pylist() if m["q_value"] <= 0.01 and not m["is_decoy"]]
    first, second = ([m for m in rows if m["rank"] == rank] for rank in (1, 2))
    assert len({m["spectrum"] for m in first}) == len(first) > 0.95 * len(pairs)
    own = [m for m in first if m["sequence"] == pairs[m["spectrum"]][0]]
    assert all(m["isotope_error"] == (m["spectrum"] % 5 == 0) for m in own)
    is_right = [m["sequence"] == pairs[m["spectrum"]][1] for m in second]
    assert sum(is_right) > 0.8 * 2 / 3 * len(pairs)
    assert np.mean(is_right) > 0.97
    assert all(m["is_coisolated"] for m in second)
    places = {(p["match"], p["protein"], p["start"]) for p in tables["match_proteins"].to_pylist()}
    for match in second:
        protein, start = next(place[1:] for place in places if place[0] == match["match"])
        assert lab.proteins[protein].startswith(match["sequence"], start - 1)
