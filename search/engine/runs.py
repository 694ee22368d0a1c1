"""The runs of a batch: which spectra are searched, at what charges, and how accurate they are."""

from concurrent.futures import Executor
from dataclasses import dataclass, field, replace

import numpy as np

from ptmdb.search.chemistry.masses import PROTON
from ptmdb.search.kernels.records import Array, record, records
from ptmdb.search.limits import MAX_MASS, MAX_PRECURSOR_CHARGE
from ptmdb.search.scoring.ions import default_ion_model
from ptmdb.search.scoring.model import RunModel
from ptmdb.search.scoring.spectrum import Precursor, Queries
from ptmdb.search.space import Rules
from ptmdb.search.spectra.accuracy import Tolerance, resolves_residues, uncalibrated
from ptmdb.search.spectra.batch import Activation, Isolated, Spectra
from ptmdb.search.spectra.oxonium import find_oxonium_ions
from ptmdb.search.spectra.peaks import select_peaks
from ptmdb.search.spectra.precursors import corrected_precursors, isolated_in
from ptmdb.search.spectra.resolution import ion_trap_spectra

FEWEST_PEAKS = 6
_LIGHTEST = 400.0  # Da
_BEYOND = f"outside {_LIGHTEST:.0f} to {MAX_MASS:,.0f} Da, or charge over {MAX_PRECURSOR_CHARGE}"
# Wide tolerances to use until a run is calibrated, by whether its resolution is high.
SAFE_FRAGMENT = {True: Tolerance(60.0, "ppm"), False: Tolerance(0.6, "Da")}
SAFE_PRECURSOR = Tolerance(50.0, "ppm")


@dataclass(frozen=True)
class Acquisition:
    """What the user says of the instrument. What is None is inferred from the data."""

    fragment: Tolerance | None = None
    precursor: Tolerance | None = None
    activation: Activation | None = None


@dataclass
class RunState:
    """One run during a search: its prepared spectra, its model and its current tolerances."""

    queries: Queries
    model: RunModel
    fragment: Tolerance
    precursor: Tolerance
    searched: Array  # the numbers of the spectra that can be searched
    skipped: dict[str, int]  # counts of the others, by reason
    isotope_steps: Array  # (spectra,) the isotopes that MS1 features took off each precursor
    drift: Array  # (spectra,) the relative error that calibration has taken off each precursor
    isolated: Array = field(default_factory=lambda: records(0, Isolated))
    isolated_in: Array = field(default_factory=lambda: np.zeros(0, np.int64))  # their spectra
    is_calibrated: bool = False
    mz_offset: float = 0.0  # that calibration has taken off the precursors in `queries`
    # The same for the two resolutions of a mixed run, whose precursors one analyser measured.
    source: object = field(default_factory=object)


def prepare_resolutions(
    spectra: Spectra, acquisition: Acquisition, rules: Rules, pool: Executor | None = None
) -> list[RunState]:
    """One state for an ordinary run. A mixed run has two: high resolution, then the ion trap's.

    Both number the spectra as the run does, and each searches its own.
    """
    is_trap = None if acquisition.fragment else ion_trap_spectra(spectra)
    if is_trap is None:
        return [prepare_run(spectra, acquisition, rules, True, pool)]
    high, low = (
        prepare_run(
            spectra, replace(acquisition, fragment=SAFE_FRAGMENT[is_high]), rules, is_own, pool
        )
        for is_high, is_own in ((True, ~is_trap), (False, is_trap))
    )
    low.source = high.source
    return [high, low]


def prepare_run(
    spectra: Spectra,
    acquisition: Acquisition,
    rules: Rules,
    is_own: Array | bool = True,
    pool: Executor | None = None,
) -> RunState:
    """Select a run's peaks, choose the charges to search, and start from the default models.

    Spectra that are not `is_own` are neither searched nor counted as skipped.
    """
    if acquisition.activation is not None:
        spectra = spectra._replace(
            activation=np.full(spectra.size, acquisition.activation, np.uint8)
        )
    spectra, isotope_steps = corrected_precursors(spectra)
    fragment = acquisition.fragment or SAFE_FRAGMENT[resolves_residues(spectra)]
    precursor = acquisition.precursor or SAFE_PRECURSOR
    model = record(RunModel)
    model["rules"], model["accuracy"] = rules, uncalibrated(fragment, precursor)
    model["ions"] = default_ion_model(model.accuracy.is_high_resolution)
    peaks = select_peaks(spectra, model.accuracy, pool)
    precursors = records(spectra.size, Precursor)
    precursors["mz"], precursors["activation"] = spectra.precursor_mz, spectra.activation
    precursors["first_peak"], precursors["peaks"] = peaks.offsets[:-1], np.diff(peaks.offsets)
    precursors["own_protein"] = -1
    if len(spectra.isolation_low):
        precursors["isolation_low"] = spectra.isolation_low
        precursors["isolation_high"] = spectra.isolation_high
    precursors["has_oxonium_ions"], is_oxonium = find_oxonium_ions(peaks, fragment)
    for number in np.flatnonzero(precursors["has_oxonium_ions"]).tolist():
        is_removed = is_oxonium[peaks.offsets[number] : peaks.offsets[number + 1]]
        remove_peaks(Queries(precursors, peaks.peaks), number, is_removed)
    charges = np.where(spectra.charges, spectra.charges, _guess_charges(spectra))
    for charge in range(1, MAX_PRECURSOR_CHARGE + 1):
        mass = (spectra.precursor_mz - PROTON) * charge
        precursors["charges"] |= (charges & 1 << charge) * ((mass > _LIGHTEST) & (mass < MAX_MASS))
    is_sparse = is_own & (precursors["peaks"] < FEWEST_PEAKS)
    is_beyond = is_own & ~is_sparse & (precursors["charges"] == 0)
    reasons = {
        f"under {FEWEST_PEAKS} fragment peaks": int(is_sparse.sum()),
        _BEYOND: int(is_beyond.sum()),
    }
    searched = np.flatnonzero(is_own & ~is_sparse & ~is_beyond)
    skipped = {reason: count for reason, count in reasons.items() if count}
    return RunState(
        Queries(precursors, peaks.peaks),
        model,
        fragment,
        precursor,
        searched,
        skipped,
        isotope_steps,
        np.zeros(spectra.size),
        spectra.isolated,
        isolated_in(spectra),
    )


def remove_peaks(queries: Queries, number: int, is_removed: Array) -> None:
    """Take peaks out of a prepared spectrum, by their rank. The others move up in rank."""
    first, count = (int(queries.precursors[name][number]) for name in ("first_peak", "peaks"))
    kept = queries.peaks[first : first + count][~is_removed[:count]]
    kept["share"] /= kept["share"].sum()
    queries.peaks[first : first + len(kept)] = kept
    queries.precursors["peaks"][number] = len(kept)


def _guess_charges(spectra: Spectra) -> Array:
    """The charges to try for a spectrum that states none, as bits.

    Always 2 and 3. Also 1 if little intensity lies above the precursor, or else 4 for ETD and where
    peaks lie far above it.
    """
    charges = np.full(spectra.size, 0b1100)
    for i in np.flatnonzero(spectra.charges == 0):
        peaks = slice(spectra.offsets[i], spectra.offsets[i + 1])
        mz, height = spectra.mz[peaks], spectra.intensity[peaks]
        if height[mz > spectra.precursor_mz[i] + 3].sum() < 0.1 * height.sum():
            charges[i] |= 0b10
        elif spectra.activation[i] >= Activation.ETD or np.any(mz > 2.7 * spectra.precursor_mz[i]):
            charges[i] |= 0b10000
    return charges
