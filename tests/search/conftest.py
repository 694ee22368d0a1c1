"""Simulated proteins and spectra, and searches of them in memory."""

from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest
from pyteomics import mass, parser

from ptmdb.formats.proteins.fasta import Proteins
from ptmdb.search.spectra.batch import Spectra
from ptmdb.settings import SearchSettings
from ptmdb.summaries import Observer
from ptmdb.workflows.search.catalogue import shipped_catalogue
from ptmdb.workflows.search.searcher import Job, Searcher

PROTON, WATER = mass.nist_mass["H+"][0][0], mass.calculate_mass(formula="H2O")
AMMONIA, HYDROGEN = mass.calculate_mass(formula="NH3"), mass.calculate_mass(formula="H")
RESIDUES = mass.std_aa_mass | {"C": mass.std_aa_mass["C"] + 57.021464}
LETTERS = "AAACDDEEEFGGGHIIKKKLLLLMNNPPQQRRSSSTTVVVWY"


class Truth(NamedTuple):
    """What a simulated spectrum shows."""

    sequence: str
    shifts: dict = {}  # noqa: RUF012  position from 1 (0 for the N-terminus, None for labile): mass
    charge: int = 2
    precursor_error: float = 0.0  # Da
    seen: float = 0.85  # the share of y ions that are there; b ions are fewer
    loss: float = 0.0  # that every shifted fragment suffers


def random_proteins(count, seed=0, length=300):
    rng = np.random.default_rng(seed)
    return ["M" + "".join(rng.choice(list(LETTERS), length)) for _ in range(count)]


def tryptic(proteins, shortest=9, longest=20):
    found = (p for protein in proteins for _, p in parser.xcleave(protein, r"[KR](?!P)"))
    return [p for p in dict.fromkeys(found) if shortest <= len(p) <= longest and p[-1] in "KR"]


def simulate(truths, seed=0, error=2e-6, noise=40, activation=0, charges=True, offset=0.0):
    """Spectra with missing ions and noise. An `error` over 0.01 is in Da, and else relative."""
    rng, precursors, peaks = np.random.default_rng(seed), [], []
    for truth in truths:
        residues = np.array([RESIDUES[letter] for letter in truth.sequence])
        is_shifted = np.zeros(len(residues))
        for position, shift in truth.shifts.items():
            if position is not None:
                residues[min(max(position, 1), len(residues)) - 1] += shift
                is_shifted[min(max(position, 1), len(residues)) - 1] = 1
        whole = residues.sum() + WATER + truth.shifts.get(None, 0.0) + truth.precursor_error
        precursors.append((whole / truth.charge + PROTON) * (1 + offset + rng.normal(0, 1.5e-6)))
        b = np.cumsum(residues - truth.loss * is_shifted)[:-1] + PROTON
        y = np.cumsum((residues - truth.loss * is_shifted)[::-1])[:-1] + WATER + PROTON
        if activation == 3:
            b, y = b + AMMONIA, y - AMMONIA + HYDROGEN
        b = b[1:][rng.random(len(b) - 1) < (1 if truth.seen == 1 else 0.6 * truth.seen)]
        ions = np.concatenate([y[rng.random(len(y)) < truth.seen], b]) * (1 + offset)
        ions += rng.normal(0, error, len(ions)) * (1 if error > 0.01 else ions)
        mz = np.concatenate([ions, rng.uniform(150, whole, noise)])
        height = np.concatenate([rng.lognormal(2, 0.7, len(ions)), rng.lognormal(0, 0.7, noise)])
        peaks.append(np.array([mz, height])[:, np.argsort(mz)])
    return Spectra(
        np.array(precursors),
        np.array([charges << truth.charge for truth in truths], np.int64),
        np.arange(len(truths), dtype=np.float64),
        np.full(len(truths), activation, np.uint8),
        np.cumsum([0, *(one.shape[1] for one in peaks)]),
        np.concatenate([one[0] for one in peaks]),
        np.concatenate([one[1] for one in peaks]).astype(np.float32),
    )


@pytest.fixture(scope="session")
def lab():
    """The simulator, with 150 proteins and the plain peptides of the first 40."""
    proteins = random_proteins(150)
    return SimpleNamespace(
        Truth=Truth,
        simulate=simulate,
        tryptic=tryptic,
        random_proteins=random_proteins,
        residues=RESIDUES,
        proteins=proteins,
        peptides=tryptic(proteins[:40]),
    )


@pytest.fixture(scope="session")
def search_runs(tmp_path_factory):
    """Searches Spectra with no store. Gives the BatchResult."""
    cache = tmp_path_factory.mktemp("index")

    def search(runs, sequences, threads=2, parts=1, **settings):
        names = [f"P{number}" for number in range(len(sequences))]
        proteins = Proteins(
            names, names, sequences, "simulated", 0, [], str(hash(tuple(sequences)))
        )
        job = Job(SearchSettings(**settings), proteins, shipped_catalogue(), parts)
        with ThreadPoolExecutor(threads) as pool:
            return Searcher(job, cache, pool).search(runs, Observer())

    return search


@pytest.fixture(scope="session")
def search_spectra(search_runs):
    """Searches one run. Gives each spectrum's match, if any, with its `shifts` and `sites`."""

    def search(spectra, sequences, **settings):
        tables = search_runs([spectra], sequences, **settings).tables
        matches = [
            SimpleNamespace(**row, shifts=[], sites=[]) for row in tables["matches"].to_pylist()
        ]
        for table, name in (("match_shifts", "shifts"), ("shift_sites", "sites")):
            for row in tables[table].to_pylist():
                getattr(matches[row["match"]], name).append(SimpleNamespace(**row))
        by_spectrum = [None] * spectra.size
        for match in matches:
            match.is_accepted = match.q_value <= 0.01 and not match.is_decoy
            by_spectrum[match.spectrum] = match
        return by_spectrum

    return search


def overlaid(spectra, others, factor):
    """Each spectrum with the peaks of one of the others added, `factor` times as high."""
    parts = []
    for i in range(spectra.size):
        own, other = (slice(*some.offsets[i : i + 2]) for some in (spectra, others))
        mz = np.concatenate([spectra.mz[own], others.mz[other]])
        height = np.concatenate([spectra.intensity[own], factor * others.intensity[other]])
        parts.append((np.sort(mz), height[np.argsort(mz)]))
    mz, height = map(np.concatenate, zip(*parts, strict=True))
    return spectra._replace(offsets=spectra.offsets + others.offsets, mz=mz, intensity=height)


def neighbours(peptides, width=0.7):
    """Pairs of peptides whose doubly charged ions one isolation window holds."""
    ordered = sorted((sum(RESIDUES[letter] for letter in one) / 2, one) for one in peptides)
    pairs = zip(ordered[::2], ordered[1::2], strict=False)
    return [(a, b) for (low, a), (high, b) in pairs if 0.05 < high - low < width]
