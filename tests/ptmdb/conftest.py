"""Stores of made-up matches, in which every finding is known in advance."""

import math
import random
import re
import shutil
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest

from ptmdb import Store
from ptmdb.formats import proforma
from ptmdb.formats.proteins.fasta import Proteins
from ptmdb.formats.spectra.run import Run
from ptmdb.search.spectra.batch import Spectra
from ptmdb.store import columns
from ptmdb.store.records import DigestPeptides, DigestRecord, RunRecord, SearchRecord, SearchRun
from ptmdb.workflows.commit import commit_search

PRECURSOR = 900.0


SIX_RUNS = [f"{group}{number}" for group in "ab" for number in (1, 2, 3)]


class Shift(NamedTuple):
    position: int | None
    mass: float
    accession: str | None = None
    probability: float = 0.99
    sd: float = 0.001
    runner_up: tuple[int, float] | None = None


class Hit(NamedTuple):
    """A decoy is given by its paired target's sequence."""

    sequence: str
    shifts: tuple[Shift, ...] = ()
    q: float = 0.001
    pep: float = 1e-4
    is_decoy: bool = False
    time: float = 600.0
    loss: float | None = None  # from the doubly charged precursor
    matched_peaks: int = 10
    peaks: tuple[float, ...] = (150.0,)  # m/z, unless there is a loss
    is_near_miss: bool = False
    psm_class: str = "common"
    log_odds: float | None = None  # by default, those of the PEP

    @property
    def score(self):
        stated = math.log(max(1 - self.pep, 1e-9) / max(self.pep, 1e-9))
        return stated if self.log_odds is None else self.log_odds


def _run(name, hits):
    size = len(hits)
    peaks = [[PRECURSOR - hit.loss / 2] if hit.loss else sorted(hit.peaks) for hit in hits]
    mz = np.array([value for own in peaks for value in own])
    times = np.array([hit.time for hit in hits])
    spectra = Spectra(
        np.full(size, PRECURSOR), np.full(size, 4), times, np.zeros(size, np.uint8),
        np.cumsum([0, *map(len, peaks)]), mz, np.ones(len(mz), np.float32),
    )  # fmt: skip
    titles, positions = [f"{name}.{i}" for i in range(size)], list(range(1, size + 1))
    only = np.zeros(size, bool)
    return Run(
        name,
        Path(f"{name}.mzML"),
        "mzML",
        spectra,
        titles,
        positions,
        positions,
        only,
        {},
        [],
        name,
    )


def _table(names, rows):
    return columns.table({name: [row[i] for row in rows] for i, name in enumerate(names.split())})


def commit(
    path, proteins, runs, experiment="study", method="blind", key="1", fixed=(("C", 57.021464),)
):
    """Commit the hits of each run as one search, and give the store."""
    sequences = list(proteins.values())

    @cache
    def places_of(peptide):
        return [
            (number, place.start() + 1)
            for number, sequence in enumerate(sequences)
            if peptide in sequence
            for place in re.finditer(peptide, sequence)
        ]

    matches, places, shifts, sites = [], [], [], []
    for run, hits in enumerate(runs.values()):
        for spectrum, hit in enumerate(hits):
            match = len(matches)
            spelt = hit.sequence[-2::-1] + hit.sequence[-1] if hit.is_decoy else hit.sequence
            text = proforma.write(spelt, [proforma.Modification(*s[:2]) for s in hit.shifts])
            delta = sum((shift.mass for shift in hit.shifts), 0.0)
            scores = (hit.matched_peaks, hit.psm_class, hit.is_decoy, False, hit.q, hit.pep)
            scores += (hit.score, hit.is_near_miss)
            matches.append((match, run, spectrum, 2, spelt, text, 1000.0, delta, False, *scores))
            places += [(match, *place) for place in places_of(hit.sequence)]
            for number, shift in enumerate(hit.shifts):
                at, probability = shift.position, shift.probability
                residue = (
                    None if at is None else f"{spelt[0]}{spelt}{spelt[-1]}"[at].replace("I", "L")
                )
                shifts.append(
                    (match, number, at, residue, shift.mass, shift.sd, probability, shift.accession)
                )
                options = filter(None, [at is not None and (at, probability), shift.runner_up])
                sites += [(match, number, *option) for option in options]
    whole = DigestPeptides(*map(np.array, ([0], [0], [len(sequences[0])], [1.0], [0])))
    searched = SearchRun(20, "ppm", 10, "ppm", "given", 0, 0, 4, 2, "HCD", 1)
    record = SearchRecord(
        method,
        {},
        f"{method} {key}",
        fixed,
        experiment,
        Proteins(
            list(proteins),
            [f"{a} protein {a}" for a in proteins],
            sequences,
            "made up",
            0,
            [],
            str(sequences),
        ),
        DigestRecord("trypsin", "[KR]|{P}", 0, 1, 50, lambda: whole),
        [RunRecord(_run(name, hits), name, searched) for name, hits in runs.items()],
        _table(
            """match run spectrum charge sequence peptidoform peptide_mass delta_mass is_coisolated
            matched_peaks psm_class is_decoy is_entrapment q_value pep score is_near_miss""",
            matches,
        ),
        _table("match protein start", places),
        _table(
            "match shift position residue mass mass_sd site_probability unimod_accession", shifts
        ),
        _table("match shift position probability", sites),
        _table("match", []),
    )
    commit_search(path, record)
    return Store(path)


def peptides(seed, count, inside=""):
    """Tryptic peptides of 12 residues, with `inside` from position 4."""
    rng = random.Random(seed)
    letters = ["".join(rng.choices("ADEFGLNPQSTVY", k=11)) for _ in range(count)]
    return [f"A{p[:2]}{inside}{p[3 + len(inside) :]}{rng.choice('KR')}" for p in letters]


def _study():
    rng = random.Random(1)
    plain, oxidised = peptides(1, 40), peptides(2, 8, "M")
    novel, alkylated = peptides(3, 8, "WxxW".replace("x", "S")), peptides(4, 4, "C")
    novel = [re.sub("WSSW", lambda _: "W{}{}W".format(*rng.sample("ADEGST", 2)), p) for p in novel]

    def noisy(mass):
        return mass + rng.gauss(0, 0.001)

    first = [Hit(p) for p in plain + oxidised + novel + alkylated]
    first += [Hit(p, (Shift(4, 15.994915, "UNIMOD:35"),), time=540) for p in oxidised]
    first += [Hit(p, (Shift(4, noisy(207.0451)),), time=690, loss=120.04) for p in novel * 2]
    first += [Hit(p, (Shift(4, 31.989829, "UNIMOD:425"),)) for p in novel[:2]]
    first += [Hit(p, (Shift(4, noisy(-57.0215)),)) for p in alkylated]
    first += [Hit(p, (Shift(None, noisy(1.00335)),)) for p in plain[:5]]
    first += [Hit(p, (Shift(12, noisy(128.095)),)) for p in plain[5:10]]
    first += [Hit(p, (Shift(4, noisy(95.9612)),)) for p in oxidised[:4]]
    first += [Hit(plain[10], (Shift(5, 333.3333),)), Hit(plain[11], is_decoy=True)]
    first += [
        Hit("GMAAMDEFGHK", (Shift(2, 15.994915, "UNIMOD:35"), Shift(5, 15.994915, "UNIMOD:35")))
    ]
    first += [Hit("TTDAMGGFEEK", (Shift(4, 15.9951, None, 0.5, runner_up=(5, 0.45)),))]
    first += [Hit("TTDAMGGFEEK", (Shift(4, 15.9951, None, 0.95, runner_up=(5, 0.05)),))]
    first += [Hit(p, (Shift(0, 42.010565, "UNIMOD:1"),)) for p in plain[12:18]]
    second = [Hit(p) for p in plain[:20]]
    second += [Hit(p, (Shift(4, 15.994915, "UNIMOD:35"),), q=0.03) for p in oxidised[:3]]
    second += [Hit(oxidised[0], (Shift(4, 15.994915, "UNIMOD:35"),))]
    second += [Hit("GVDLSAVEGHK", (Shift(7, 48.0, "UNIMOD:669"),))] * 2 + [Hit("GVDLSAVEGHK")]
    second += [Hit("TTGNDEFGGYK", (Shift(4, 0.984016, "UNIMOD:7"),))]
    second += [Hit("SSFDGEAYLLR", (Shift(11, -28.03, sd=0.01),))]
    second += [Hit("DDGAYFLE", (Shift(8, -0.947630),))]
    second += [Hit("EEGVTYHWDDK", (Shift(5, 12.036386),))]
    second += [Hit("HHGFDAYEEGK", (Shift(4, -33.984350), Shift(7, -48.036386, "UNIMOD:680")))]
    second += [Hit("QQGFDAYEEGK", (Shift(4, -33.984350),), matched_peaks=0)]
    second += [Hit("SSFDGEAYLLR"), Hit("HHGFDAYEEGK")]  # or VAR would look like another species'
    proteins = {
        "PLAIN": "".join(plain),
        "PART": "".join(plain[:3]),
        "OXID": "".join(oxidised + alkylated) + "GMAAMDEFGHKTTDAMGGFEEKAAAA",
        "NOVEL": "".join(novel) + "G" * 96,
        "TWIN": "".join(novel) + "AAA",
        "VAR": "MKGVDLSAVEGHKTTGNDEFGGYKSSFDGEAYLLRDDGAYFLEAAKEEGVTYHWDDKHHGFDAYEEGKQQGFDAYEEGKAA",
        "PARA": "MREEGVIYHWDDKAA",
    }
    return proteins, first, second


@pytest.fixture(scope="session")
def made_up():
    return SimpleNamespace(Hit=Hit, Shift=Shift, commit=commit, peptides=peptides, study=_study)


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """Two experiments of one run each, not to be changed."""
    proteins, first, second = _study()
    path = tmp_path_factory.mktemp("study") / "store.duckdb"
    commit(path, proteins, {"one": first}, "first")
    return commit(path, proteins, {"two": second}, "it's second")


@pytest.fixture
def own_study(study, tmp_path):
    return Store(shutil.copy(study.path, tmp_path))


@pytest.fixture(scope="session")
def six_runs(tmp_path_factory, made_up):
    """In b, a phosphosite is four times as occupied, and an often oxidised protein five times as
    abundant."""
    rng = np.random.default_rng(3)
    (regulated,), (rare, abundant) = made_up.peptides(1, 1, "S"), made_up.peptides(2, 2, "M")

    def hits(peptide, depth, share, mass):
        shifts = (made_up.Shift(4, mass),)
        return [made_up.Hit(peptide, shifts * int(flag)) for flag in rng.random(depth) < share]

    runs = {
        name: hits(regulated, 120, 0.4 if is_b else 0.1, 79.9663)
        + hits(rare, 100, 0.05, 15.9949)
        + hits(abundant, 200 if is_b else 40, 0.6, 15.9949)
        for name in SIX_RUNS
        for is_b in [name[0] == "b"]
    }
    proteins = {"REG": regulated, "RARE": rare, "RICH": abundant}
    store = made_up.commit(tmp_path_factory.mktemp("six") / "store.duckdb", proteins, runs)
    store.label(SIX_RUNS[:3], condition="control")
    store.label(SIX_RUNS[3:], condition="treated")
    return store


@pytest.fixture
def own_six_runs(six_runs, tmp_path):
    return Store(shutil.copy(six_runs.path, tmp_path))
