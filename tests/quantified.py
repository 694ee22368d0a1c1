"""Made-up studies with known amounts, as label-free runs or as TMT channels."""

from dataclasses import replace
from unittest import mock

import duckdb
import numpy as np

from ptmdb.search.chemistry.isobaric import REPORTER_MZ, TMT_PLEXES
from tests.ptmdb import conftest
from tests.ptmdb.conftest import Hit, Shift, commit, peptides

PHOSPHO = (Shift(4, 79.966331, "UNIMOD:21"),)
TMT10 = TMT_PLEXES[2]
# The proteins, by what treatment does to them.
ABUNDANT, REGULATED = [f"P{n:02}" for n in range(10)], [f"P{n:02}" for n in range(10, 20)]
INDUCED, BARE, RARE = "P20", "P21", "P22"

_PLAIN, _SITES = peptides(1, 240), peptides(2, 80, "S")
PROTEINS = {f"P{n:02}": site + "".join(_PLAIN[3 * n : 3 * n + 3]) for n, site in enumerate(_SITES)}
HITS = [
    hit
    for n, site in enumerate(_SITES)
    for hit in (Hit(site, PHOSPHO), Hit(site), *map(Hit, _PLAIN[3 * n : 3 * n + 3]))
]


def amounts(is_treated, seed=1):
    """The intensity of each of `HITS` in each sample, with 0 for none.

    Every site is 10% occupied. Treatment makes `ABUNDANT` four times as abundant, and the sites of
    `REGULATED` four times as occupied. `INDUCED` has its site only then. `BARE` has no unshifted
    peptide, and the site of `RARE` is in one control and two others.
    """
    rng, is_treated = np.random.default_rng(seed), np.array(is_treated, bool)
    size = len(is_treated)
    level = 2 ** (rng.normal(20, 1.5, (80, 1, 1)) + rng.normal(0, 0.3, (80, 1, size)))
    level[:10] *= 4**is_treated
    share = np.full((80, size), 0.1)
    share[10:20] *= 4**is_treated
    share[20] *= is_treated
    found = level * np.stack([share, 1 - share, *[np.ones_like(share)] * 3], axis=1)
    found[:, 2:] *= 2 ** rng.normal(0, 1, (80, 3, 1))
    found[21, 1:] = 0
    found[22, 0, [*np.flatnonzero(~is_treated)[1:], *np.flatnonzero(is_treated)[2:]]] = 0
    found *= 2 ** (rng.normal(0, 0.15, found.shape) + rng.normal(0, 0.7, size))  # noise, and loads
    return found.reshape(-1, size)


def label_free(path, runs, conditions):
    """A store of runs, each with these intensities of `HITS`."""
    hits = {run: [HITS[n] for n in np.flatnonzero(own)] for run, own in runs.items()}
    store = commit(path, PROTEINS, hits)
    for run, condition in zip(runs, conditions, strict=True):
        store.label(run, condition=condition)
    values = [value for own in runs.values() for value in own[own > 0].tolist()]
    with duckdb.connect(path) as connection:
        connection.execute(
            f"""insert into quantified_features by name
                select psm_id as feature_id, run_id, {values}[psm_id] as intensity,
                    min(psm_id) over (partition by peptidoform) as psm_id
                from matches;
                insert into features by name
                select feature_id, run_id, intensity, 900 as mz, 2 as charge, 10 as width,
                    600 + run_id as retention_time, 580 + run_id as start_time,
                    620 + run_id as end_time, [0, 30, 100, 40, 0] as profile
                from quantified_features"""
        )
    return store


def multiplexed(path, runs):
    """A store of TMT runs. Each has the intensities of `HITS` in its first channels."""
    make_run = conftest._run

    def with_reporters(name, hits):
        run, own = make_run(name, hits), runs[name][runs[name].any(axis=1)]
        mz = [REPORTER_MZ[channel] for channel in TMT10.channels[: own.shape[1]]]
        spectra = run.spectra._replace(
            offsets=np.cumsum([0, *(own > 0).sum(axis=1)]),
            mz=np.tile(mz, (len(own), 1))[own > 0],
            intensity=own[own > 0].astype(np.float32),
        )
        return replace(run, spectra=spectra)

    hits = {run: [HITS[n] for n in np.flatnonzero(own.any(axis=1))] for run, own in runs.items()}
    with mock.patch.object(conftest, "_run", with_reporters):
        return commit(path, PROTEINS, hits, fixed=[("K", TMT10.label_mass)])
