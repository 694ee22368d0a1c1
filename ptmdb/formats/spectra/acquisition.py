"""Detects data-independent acquisition (DIA).

A DIA run states the centres of isolation windows as its precursors. Searched as if they were real
precursors, they would give false mass shifts.
"""

from itertools import pairwise
from pathlib import Path

import numpy as np

from ptmdb.errors import PtmdbError
from ptmdb.formats.spectra.record import Record

_WIDE_WINDOW = 6.0  # m/z; DDA and PRM isolate 0.4 to 4
_MOST_WINDOWS = 1000


def dia_error(path: Path | str) -> PtmdbError:
    """The error that refuses a DIA run."""
    return PtmdbError(
        f"{path}: this is a data-independent (DIA) run, and a blind search needs one known "
        "precursor per spectrum. Make pseudo-spectra first (DIA-Umpire, or diaTracer for "
        "diaPASEF) and search those."
    )


def is_dia(records: list[Record]) -> bool:
    """Whether a run's precursors look like DIA windows.

    Two of three signs must hold: they repeat in a cycle, their isolation windows are wide, and they
    are evenly spaced.
    """
    targets = _targets(records)
    gaps = np.diff(np.unique(targets))
    # Many rounded DDA precursors fill a grid too, but one with far more points.
    is_grid = (
        4 <= len(gaps) < _MOST_WINDOWS and np.mean(abs(gaps / np.median(gaps) - 1) < 0.05) >= 0.8
    )
    is_wide = np.median([record.isolation_width for record in records]) >= _WIDE_WINDOW
    return int(is_grid) + int(is_wide) + int(_cycles(targets, least=3)) >= 2


def is_cyclic(records: list[Record]) -> bool:
    """Whether precursors cycle as in PRM, or in DIA whose window widths the file omits."""
    targets = _targets(records)
    return len(set(targets)) > 1 and _cycles(targets, least=20)


def _targets(records: list[Record]) -> list[float]:
    mz = np.array([record.precursor_mz for record in records])
    targets: list[float] = np.round(np.minimum(mz, 1e9), 2).tolist()  # larger ones would overflow
    return targets


def _cycles(targets: list[float], least: int) -> bool:
    """Whether a few precursors repeat in a fixed order, `least` times or more on average."""
    windows = len(set(targets))
    if windows > _MOST_WINDOWS or len(targets) < least * windows:
        return False
    return len(set(pairwise(targets))) <= 1.25 * windows
