"""Fixtures for tests that need a real store or the real command."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from pyteomics import mass, parser

from ptmdb import Store
from ptmdb.formats.proteins.fasta import read_proteins
from ptmdb.formats.spectra.reading import read_run
from ptmdb.store import columns
from ptmdb.store.connection import reading
from ptmdb.store.records import (
    DigestPeptides,
    DigestRecord,
    RunRecord,
    SearchRecord,
    SearchRun,
)
from ptmdb.workflows.commit import commit_search
from ptmdb.workflows.kernels import keep_compiled
from tests.paths import CHECKOUT

# Property tests try the same examples on every run, and none is timed.
settings.register_profile(
    "ptmdb",
    derandomize=True,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("ptmdb")

FASTA = ">sp|P1|ONE\nAIFMEKGALFSRTESTK\n>sp|P2|TWO\nWWKAIFMEKPEPXIDER\n"
SPECTRA = """\
BEGIN IONS
TITLE={label}.oxidised
SCANS=7
PEPMASS=377.69
CHARGE=2+ and 3+
RTINSECONDS=61.5
147.1128 10
276.1554 20.5
END IONS
BEGIN IONS
TITLE={label}.decoy
PEPMASS=325.68
175.119 4
END IONS
BEGIN IONS
TITLE={label}.unmatched
PEPMASS=500.25
CHARGE=2+
200.1 1
END IONS
"""


def _tryptic(proteins):
    found = [
        (index, start, len(peptide), mass.fast_mass(peptide), 0)
        for index, sequence in enumerate(proteins.sequences)
        for start, peptide in parser.xcleave(sequence, r"[KR]")
        if "X" not in peptide
    ]
    return DigestPeptides(*map(np.array, zip(*found, strict=True)))


def _results(runs, proteins):
    """In each run, an oxidised target and a decoy."""
    size = 2 * runs
    targets = range(0, size, 2)
    measures = ["ion_coverage", "explained_intensity", "raw_score", "score_gap", "score", "pep"]
    matches = {
        "match": range(size),
        "run": np.repeat(np.arange(runs), 2),
        "spectrum": [0, 1] * runs,
        "charge": [2] * size,
        "sequence": ["AIFMEK", "FLAGSR"] * runs,
        "peptidoform": ["AIFM[+15.9949]EK", "FLAGSR"] * runs,
        "peptide_mass": [737.378, 649.355] * runs,
        "delta_mass": [15.9949, 0.0] * runs,
        "precursor_error_ppm": [1.5, None] * runs,
        "fragment_error_ppm": [2.5, None] * runs,
        "termini": [2] * size,
        "psm_class": ["catalogued", "unshifted"] * runs,
        "is_decoy": [False, True] * runs,
        "q_value": [0.001, 0.5] * runs,
        **{name: [0] * size for name in ("isotope_error", "missed_cleavages", "matched_peaks")},
        **{name: [False] * size for name in ("is_coisolated", "is_entrapment")},
        **{name: [0.5] * size for name in measures},
    }
    places = [
        (match, protein, sequence.index(peptide) + 1)
        for match, peptide in enumerate(["AIFMEK", "GALFSR"] * runs)
        for protein, sequence in enumerate(proteins.sequences)
        if peptide in sequence
    ]

    def for_targets(**values):
        return {"match": targets, **{name: [value] * runs for name, value in values.items()}}

    tables = {
        "matches": matches,
        "match_proteins": dict(zip(("match", "protein", "start"), np.array(places).T, strict=True)),
        "match_shifts": for_targets(
            shift=0,
            position=4,
            residue="M",
            mass=15.9949,
            mass_sd=0.001,
            site_probability=0.9,
            neutral_loss=None,
            unimod_accession="UNIMOD:35",
        ),
        "shift_sites": for_targets(shift=0, position=4, probability=0.9),
        "runner_ups": for_targets(
            rank=2, charge=2, sequence="TESTK", peptidoform="TESTK", raw_score=0.1, is_decoy=False
        ),
    }
    return {name: columns.table(table) for name, table in tables.items()}


@pytest.fixture(scope="session")
def search_record(tmp_path_factory):
    """Makes a small finished search. Runs with the same label have the same content."""

    def make(*labels, key="default", method="blind", experiment="first", fasta=FASTA, name=None):
        folder = tmp_path_factory.mktemp("inputs")
        (folder / "proteins.fasta").write_text(fasta)
        proteins = read_proteins([folder / "proteins.fasta"])
        searched = SearchRun(20, "ppm", 10, "ppm", "given", 0.5, -0.5, 4, 2, "HCD", 3)
        runs = []
        for label in labels:
            file = folder / f"{name or label}.mgf"
            file.write_text(SPECTRA.format(label=label))
            runs.append(RunRecord(read_run(file), f"sample {label}", searched))
        return SearchRecord(
            method=method,
            settings={"termini": 1},
            settings_key=key,
            fixed_modifications=[("C", 57.021464), ("N-term", 229.162932)],
            experiment=experiment,
            proteins=proteins,
            digest=DigestRecord("trypsin", "[KR]", 0, 1, 50, lambda: _tryptic(proteins)),
            runs=runs,
            **_results(len(runs), proteins),
        )

    return make


@pytest.fixture(scope="session")
def _small_store_bytes(tmp_path_factory, search_record):
    path = tmp_path_factory.mktemp("small") / "store.duckdb"
    commit_search(path, search_record("a", "b"))
    return path.read_bytes()


@pytest.fixture
def small_store(tmp_path, _small_store_bytes):
    """A store of the test's own, with one search of the runs a and b."""
    path = tmp_path / "store.duckdb"
    path.write_bytes(_small_store_bytes)
    return Store(path)


@pytest.fixture(scope="session")
def store_contents():
    """Gives every row of every table of a store."""

    def contents(store):
        with reading(store.path) as connection:
            names = connection.execute("select table_name from duckdb_tables()").fetchall()
            return {
                name: connection.execute(f"from {name} order by all").to_arrow_table().to_pylist()
                for (name,) in names
            }

    return contents


@pytest.fixture(scope="session")
def start_python():
    """Starts Python on the checkout, with pipes for its input and output."""

    def start(*arguments, **options):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        return subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            env={**os.environ, "PYTHONPATH": str(CHECKOUT)},
            encoding="utf-8",
            **pipes | options,
        )

    return start


@pytest.fixture(scope="session")
def run_ptmdb(start_python):
    """Runs the command line to its end."""

    def run(*arguments):
        with start_python("-m", "ptmdb", *arguments) as process:
            stdout, stderr = process.communicate()
        return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)

    return run


keep_compiled()  # so that tests and the commands that they start compile each kernel once
