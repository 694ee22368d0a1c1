"""Survey scans of ions whose every property is known."""

from typing import NamedTuple

import numpy as np

from ptmdb.search.spectra.survey import SurveyScan

PROTON, NEUTRON, PEAK_SD = 1.007276, 1.003355, 4.0


class Ion(NamedTuple):
    mz: float
    charge: int
    apex: float
    area: float = 1e7
    voltage: float = np.nan
    mobility: float = np.nan


def surveys(ions, seconds, voltages=(np.nan,), seed=0, error=1e-6, noise=30, cycle=1.5):
    """Poisson envelopes, which are not quite averagine, among random peaks. Voltages take turns."""
    rng = np.random.default_rng(seed)
    mz, charge, apex, area, voltage, mobility = np.array(ions, float).T[:, :, None]
    isotope, mean = np.arange(7), (mz - PROTON) * charge / 1750
    shares = np.exp(-mean) * mean**isotope / np.cumprod(np.maximum(isotope, 1))
    top, peaks = area * shares / (PEAK_SD * np.sqrt(2 * np.pi)), mz + isotope * NEUTRON / charge
    for number, time in enumerate(np.arange(0, seconds, cycle / len(voltages))):
        at = voltages[number % len(voltages)]
        height = top * np.exp(-0.5 * ((time - apex) / PEAK_SD) ** 2)
        seen = (height > 1000) & ((voltage == at) | np.isnan(voltage))
        own = peaks[seen] * rng.normal(1, error, seen.sum())
        own = np.append(own, rng.uniform(300, 1500, noise))
        heights = np.append(height[seen], rng.uniform(1000, 2000, noise))
        heights *= rng.lognormal(0, 0.05, len(own))
        drift = np.append(np.broadcast_to(mobility, seen.shape)[seen], rng.uniform(0.6, 1.6, noise))
        order = np.argsort(own)
        drift = None if np.isnan(mobility).all() else drift[order].astype(np.float32)
        yield SurveyScan(time, own[order], heights[order].astype(np.float32), at, drift)
