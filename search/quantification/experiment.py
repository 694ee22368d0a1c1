"""Quantifying the runs of one experiment: links, alignment, transfers, and one peak a peptidoform.

Only the features of the runs at hand are in memory, and the work grows with the number of runs.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from ptmdb.search.kernels.records import Array, Record, field, records
from ptmdb.search.quantification.alignment import Alignment, align_runs
from ptmdb.search.quantification.analytes import Analytes, find_analytes
from ptmdb.search.quantification.features import SAME_MASS
from ptmdb.search.quantification.groups import best_of_each, clustered, group_sums, numbered
from ptmdb.search.quantification.links import link_matches
from ptmdb.search.quantification.transfers import Expected, Transfers, transfer

_LEAST_SHARE = 0.2  # of an analyte, in the ions of a transfer: a minor one is not there alone
_FEWEST_POINTS = 3  # scans, of a transferred feature; two are too little of a peak for its area
_FITTING_ROUNDS = 5
_MOST_AT_ONCE = 4  # runs; more threads would only wait for the store and for Python's lock

_T = TypeVar("_T")


class _Cell(Record):
    """The feature of one ion in one run."""

    ion: int = field("i4")
    run: int = field("i4")
    feature: int = field("i4")
    time: float = field("f4")
    width: float = field("f4")
    intensity: float = field("f4")
    q_value: float = field("f4")  # of a transfer, or else NaN


class Quantities(NamedTuple):
    """The first five arrays have an element for each quantified feature, in order of run."""

    run: Array
    feature: Array  # its number in the run
    psm_id: Array
    intensity: Array  # scaled up where the run lacks another charge of its peptidoform
    q_value: Array  # of a transfer, or else NaN
    donors: Array  # for each run
    time_sd: Array  # likewise; NaN if it takes no transfers


def quantify(
    runs: int,
    matches_of: Callable[[int], Array],
    features_of: Callable[[int], Array],
    threads: int = 1,
) -> Quantities:
    """Quantify runs from their `Match` and `Feature` records, which only this thread asks for."""
    linking = (partial(link_matches, matches_of(run), features_of(run)) for run in range(runs))
    by_run = _done(linking, min(threads, runs))
    sizes, links = [len(own) for own in by_run], np.concatenate(by_run)
    del by_run
    links["run"] = np.repeat(np.arange(runs), sizes)
    if not len(links):
        none = np.zeros(0, np.int64)
        return Quantities(none, none, none, none, none, np.zeros(runs), np.full(runs, np.nan))
    mass = links["match"]["mass"]
    species = clustered(links["match"]["peptide"], mass, SAME_MASS * mass)
    alignment = align_runs(links, species, runs)
    analytes = find_analytes(links, species, alignment)
    found = _done(_cells(links, alignment, analytes, features_of), min(threads, runs))
    parts, time_sd = zip(*found, strict=True)
    cells = _coeluting(np.concatenate(parts), analytes)
    share = _seen_shares(cells, analytes)
    is_identified = group_sums(_rows(cells, analytes), np.isnan(cells["q_value"])) > 0
    kept = np.flatnonzero(is_identified | (share >= _LEAST_SHARE))
    kept = kept[_is_main_peak(cells.take(kept), analytes)]
    cells = cells.take(kept)
    main = best_of_each(numbered(analytes.form), analytes.support)
    psm_id = links["match"]["psm_id"][analytes.best_link[main]][numbered(analytes.form)]
    return Quantities(
        cells["run"],
        cells["feature"],
        psm_id[analytes.of_ion[cells["ion"]]],
        cells["intensity"] / share[kept],
        cells["q_value"],
        np.where(np.isnan(time_sd), 0, alignment.is_donor.sum(1)),
        np.array(time_sd),
    )


def _done(tasks: Iterable[Callable[[], _T]], threads: int) -> list[_T]:
    """The results in order. A task is drawn only when it can soon start, as it holds a run."""
    if threads <= 1:
        return [task() for task in tasks]
    started: list[Future[_T]] = []
    with ThreadPoolExecutor(threads := min(threads, _MOST_AT_ONCE)) as pool:
        for task in tasks:
            if len(started) >= threads:
                started[-threads].result()
            started.append(pool.submit(task))
    return [one.result() for one in started]


def _cells(
    links: Array, alignment: Alignment, analytes: Analytes, features_of: Callable[[int], Array]
) -> Iterator[Callable[[], tuple[Array, float]]]:
    """For each run, a task: the ions that it identified or is given, and its scatter in time."""
    runs, ion = len(alignment.sd), analytes.ion_of_link
    ions = _ions(links, analytes)
    analyte = analytes.of_ion[ion]
    may_transfer = (np.bincount(analyte, links["match"]["may_transfer"]) > 0)[analytes.of_ion]
    strongest = best_of_each(links["run"].astype(np.int64) * len(ions) + ion, links["intensity"])
    by_run = np.split(strongest, np.searchsorted(links["run"][strongest], np.arange(1, runs)))
    # Sums over the donors, which mostly differ by two runs from one run to the next.
    sums, is_summed = np.zeros((6, len(ions))), np.zeros(runs, np.bool_)
    for run, own in enumerate(by_run):
        for other in np.flatnonzero(alignment.is_donor[run] != is_summed):
            theirs = by_run[other]
            terms = _terms(links.take(theirs), alignment.time[theirs])
            sums[:, ion[theirs]] += -terms if is_summed[other] else terms
        is_summed = alignment.is_donor[run]
        described = links.take(own)
        identified = _as_cells(run, ion[own], described["feature"], described, described["time"])
        if not is_summed.any():
            yield partial(_alone, identified)
            continue
        donors, with_mobility, mobility, *rest = sums
        ions["donors"] = donors
        ions["mz"], ions["time"], ions["log2_intensity"] = rest / np.maximum(donors, 1)
        ions["ion_mobility"] = mobility / np.where(with_mobility > 0, with_mobility, np.nan)
        is_sought = (donors > 0) & may_transfer
        is_sought[ion[own]] = False
        sought, shared = np.flatnonzero(is_sought), own[donors[ion[own]] > 0]
        own_time = np.full(len(analytes.form), np.nan)
        highest = own[best_of_each(analyte[own], links["intensity"][own])]
        own_time[analyte[highest]] = links["time"][highest]
        features = features_of(run)
        linked = links["feature"][slice(*np.searchsorted(links["run"], [run, run + 1]))]
        is_free = features["points"] >= _FEWEST_POINTS
        is_free[linked] = False
        find = partial(
            transfer,
            ions.take(sought),
            own_time[analytes.of_ion[sought]],
            ions.take(ion[shared]),
            features.take(links["feature"][shared]),
            features,
            is_free,
        )
        yield partial(_with_transfers, run, identified, sought, features, find)


def _alone(identified: Array) -> tuple[Array, float]:
    return identified, np.nan


def _with_transfers(
    run: int, identified: Array, sought: Array, features: Array, find: Callable[[], Transfers]
) -> tuple[Array, float]:
    found = find()
    held = features.take(found.feature)
    given = _as_cells(run, sought[found.ion], found.feature, held, held["retention_time"])
    given["q_value"] = found.q_value
    return np.concatenate([identified, given]), found.time_sd


def _ions(links: Array, analytes: Analytes) -> Array:
    """An `Expected` for each ion, with what does not depend on the donors."""
    ion, ions = analytes.ion_of_link, records(len(analytes.of_ion), Expected)
    ions["charge"][ion] = links["match"]["charge"]
    ions["faims_voltage"][ion] = links["faims_voltage"]
    ions["neighbours"] = links["neighbours"][best_of_each(ion, links["intensity"])]
    return ions


def _terms(links: Array, time: Array) -> Array:
    mobility = links["ion_mobility"]
    known = np.ones(len(links)), ~np.isnan(mobility), np.nan_to_num(mobility)
    return np.array([*known, links["mz"], time, np.log2(links["intensity"])], np.float64)


def _as_cells(run: int, ion: Array, feature: Array, described: Array, time: Array) -> Array:
    cells = records(len(ion), _Cell)
    cells["run"], cells["ion"], cells["feature"], cells["time"] = run, ion, feature, time
    cells["width"], cells["intensity"] = described["width"], described["intensity"]
    cells["q_value"] = np.nan
    return cells


def _rows(cells: Array, analytes: Analytes) -> Array:
    return numbered(cells["run"], analytes.of_ion[cells["ion"]])


def _coeluting(cells: Array, analytes: Analytes) -> Array:
    """Without the transferred charges that do not elute with the surest one of their run."""
    row, q_value = _rows(cells, analytes), np.nan_to_num(cells["q_value"])
    surest = cells.take(best_of_each(row, -q_value, cells["intensity"])[row])
    is_near = np.abs(cells["time"] - surest["time"]) <= np.maximum(cells["width"], surest["width"])
    return np.asarray(cells.compress(is_near | (q_value == 0)))


def _seen_shares(cells: Array, analytes: Analytes) -> Array:
    """For each cell, the share of its analyte that the ions seen in its run usually hold.

    A plain sum would drop whenever one charge is missed. The shares come from fitting intensity as
    an ion's share times its analyte's amount in the run, by iterative proportional fitting.
    """
    row, ion, intensity = _rows(cells, analytes), cells["ion"], cells["intensity"]
    count = len(analytes.of_ion)
    of_ion, of_row = np.bincount(ion, intensity, count), group_sums(row, intensity)
    shares = np.ones(count)
    for _ in range(_FITTING_ROUNDS):
        amount = of_row / group_sums(row, shares[ion])
        shares = of_ion / np.bincount(ion, amount, count)
    return group_sums(row, (shares / group_sums(analytes.of_ion, shares))[ion])


def _is_main_peak(cells: Array, analytes: Analytes) -> Array:
    """Which cells to keep, where several analytes have the same name.

    One that mostly shows beside a better supported one is another substance, or a tail, and is left
    out everywhere. One that shows in its stead is the same peak, badly aligned.
    """
    analyte = analytes.of_ion[cells["ion"]]
    row = numbered(cells["run"], analytes.form[analyte])
    is_first = analyte == analyte[best_of_each(row, analytes.support[analyte], -analyte)[row]]
    mostly_first = 2 * group_sums(analyte, is_first) > group_sums(analyte, np.ones(len(cells)))
    return np.asarray(is_first & mostly_first)
