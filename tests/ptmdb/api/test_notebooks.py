"""What a notebook shows: short reprs, figures, and arguments that mean what they seem to."""

import pickle

import pytest

from ptmdb import PtmdbError


def test_results_have_short_reprs_and_figures(study):
    novel = study.find(207.045)
    hit = novel.hits.to_pylist()[0]
    spectrum = study.spectrum(hit["psm_id"])
    drawn = [study, novel, spectrum, study.overview(), study.protein("NOVEL")]
    drawn.append(study.peak(hit["peak_id"]))
    for result in [*drawn, spectrum.read(), study.select({})]:
        assert len(repr(result)) < 250 and " at 0x" not in repr(result)
    assert spectrum.match["peptidoform"] in repr(spectrum)
    for result in drawn:
        figure = pickle.loads(pickle.dumps(result)).plot()
        assert any(trace.y is not None and len(trace.y) for trace in figure.data)
    assert "+207.045 novel" in [note.text for note in study.plot().layout.annotations]
    assert spectrum.plot(mirror=True).layout.yaxis.range[0] < 0
    with pytest.raises(PtmdbError, match="Choose from: runs"):
        study.overview().plot("run")


def test_a_comparison_is_plotted(six_runs):
    comparison = six_runs.compare_in_full("control", "treated", by="site", measure="auto")
    assert sum(len(trace.x) for trace in comparison.plot().data if trace.customdata) == 3
    assert "1 of 3" in comparison.summary and comparison.summary in repr(comparison)
    assert comparison.table == six_runs.compare("control", "treated", by="site")


def test_a_protein_is_given_by_accession_or_by_id(study):
    parts = study.protein("oxid")
    own = parts["protein"]["protein_id"][0].as_py()
    assert parts["protein"]["accession"].to_pylist() == ["OXID"]
    sites = [site for site in study.report("sites").to_pylist() if site["protein_id"] == own]
    assert {site["site_id"] for site in sites} == {*parts["sites"]["site_id"].to_pylist()}
    assert study.protein(own) == study.protein(str(own)) == parts
    assert study.protein_summary("OXID") == study.protein_summary(own)
    with pytest.raises(PtmdbError, match="no protein 'P04406'"):
        study.protein("P04406")


def test_one_mass_selects_its_shifts(study):
    total = study.select({"mass": (15.98, 16.01)}).total
    assert total > 10
    assert [study.select({"mass": mass}).total for mass in (15.995, "15.99", 16)] == [total] * 3
    assert study.select({"mass": 333.333}).total == 1
    assert study.select({"mass": 15.95}).total == 0
    with pytest.raises(PtmdbError, match="cannot be chosen"):
        study.select({"mass": float("nan")})
