"""Runs that mix Orbitrap and ion-trap spectra."""

from concurrent.futures import ThreadPoolExecutor
from itertools import chain

import numpy as np
import pytest

from ptmdb import Observer, SearchSettings, Store
from ptmdb.formats.proteins.fasta import read_proteins
from ptmdb.formats.spectra.reading import read_run
from ptmdb.search.spectra.batch import Resolution, Spectra
from ptmdb.search.spectra.resolution import ion_trap_spectra
from ptmdb.workflows.search.catalogue import shipped_catalogue
from ptmdb.workflows.search.searcher import Job, Searcher
from tests import paths, simulated_files
from tests.search.conftest import Truth, simulate
from tests.simulated_files import PEPTIDES


def alternating(one, other):
    """The spectra of two runs in turn, as many as the shorter has."""
    size = min(one.size, other.size)
    picked = [*chain.from_iterable(((one, i), (other, i)) for i in range(size))]
    spans = [(run, slice(*run.offsets[i : i + 2])) for run, i in picked]
    return Spectra(
        *(np.array([run[field][i] for run, i in picked]) for field in range(4)),
        np.cumsum([0, *(span.stop - span.start for _, span in spans)]),
        np.concatenate([run.mz[span] for run, span in spans]),
        np.concatenate([run.intensity[span] for run, span in spans]),
    )


@pytest.fixture(scope="module")
def kinds():
    truths = [Truth(peptide, {}) for peptide in PEPTIDES[:120]]
    trap = simulate(truths, 2, error=0.1, noise=45)
    is_apart = np.abs(np.diff(trap.mz, prepend=0)) > 0.3  # a trap resolves no closer peaks
    offsets = np.append(0, np.cumsum(is_apart))[trap.offsets]
    trap = trap._replace(offsets=offsets, mz=trap.mz[is_apart], intensity=trap.intensity[is_apart])
    return simulate(truths, 1, noise=10), trap


def test_the_files_word_on_the_analyser_counts(kinds):
    high = kinds[0]
    stated = np.where(np.arange(high.size) < 2, Resolution.LOW, Resolution.HIGH).astype(np.uint8)
    assert np.flatnonzero(ion_trap_spectra(high._replace(resolution=stated))).tolist() == [0, 1]
    mixed = alternating(*kinds)
    stated = np.full(mixed.size, Resolution.HIGH, np.uint8)
    assert ion_trap_spectra(mixed._replace(resolution=stated)) is None


def test_a_mixed_run_is_one_run_searched_at_both_resolutions(kinds, tmp_path):
    fasta = simulated_files.write_inputs(tmp_path, runs=0).fasta
    files = [
        simulated_files.write_mgf(tmp_path / f"{name}.mgf", spectra)
        for name, spectra in (("mixed", alternating(*kinds)), ("plain", kinds[0]))
    ]
    store = Store(tmp_path / "store.duckdb")
    mixed, plain = store.search(files, fasta, threads=1).runs
    assert "ppm, 0." in mixed.fragment_tol and plain.fragment_tol.endswith("ppm")
    assert store.sql("select spectra_searched from search_runs")[0].to_pylist() == [240, 120]
    query = "select psm_id, title, sequence from psms where run = 'mixed' and q_value <= 0.01"
    right = [[], []]
    for row in store.sql(query).to_pylist():
        peptide, kind = divmod(int(row["title"].split(".")[1]), 2)
        if row["sequence"] == PEPTIDES[peptide]:
            right[kind].append(row["psm_id"])
    assert min(map(len, right)) >= 110
    for ids, unit in zip(right, ("ppm", "Da"), strict=True):
        spectrum = store.spectrum(ids[0])
        assert spectrum.peaks.unit == unit
        assert spectrum.read().explained_intensity > 0.4
    assert store.check() == []


def test_both_resolutions_share_the_precursors_calibration(tmp_path):
    """The five high-resolution spectra, which `search_runs` describes, cannot measure it."""
    inputs = simulated_files.write_inputs(tmp_path, runs=0)
    spectra = simulate([Truth(peptide, {}) for peptide in PEPTIDES[:60]], 1, offset=12e-6)
    stated = np.where(np.arange(60) < 5, Resolution.HIGH, Resolution.LOW).astype(np.uint8)
    job = Job(SearchSettings(), read_proteins([inputs.fasta]), shipped_catalogue(), 1)
    with ThreadPoolExecutor(1) as pool:
        searcher = Searcher(job, tmp_path / "cache", pool)
        (run,) = searcher.search([spectra._replace(resolution=stated)], Observer()).searched
    assert run.ion_trap_tolerance and run.tolerance_source == "measured"
    assert run.precursor_offset == pytest.approx(12, abs=1)


@paths.needs_shared_data
def test_real_runs_are_split_only_when_mixed():
    folder = paths.SHARED_DATA / "spectra"
    runs = {file.name: read_run(file).spectra for file in folder.glob("*/*.mgf.gz")}
    assert [name for name, spectra in runs.items() if ion_trap_spectra(spectra) is not None] == []
    is_trap = ion_trap_spectra(alternating(runs["hek293_f2.mgf.gz"], runs["bsa1.mgf.gz"]))
    assert np.mean(is_trap[1::2]) > 0.97 and np.mean(is_trap[::2]) < 0.03
