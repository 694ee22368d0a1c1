"""The settings of the tag chain search."""

from dataclasses import dataclass
from typing import ClassVar

from ptmdb.search.limits import MAX_PEAKS, MAX_SHIFT_MASS


@dataclass(frozen=True, kw_only=True)
class ChainSettings:
    """MODi's advanced parameters. The paper gives no values, so the defaults are ours."""

    peaks_per_100_da: float = 4.0  # of the precursor's mass: the highest peaks, wherever they lie
    window: float = 100.0  # m/z
    min_window_peaks: int = 4
    max_window_peaks: int = 12
    min_intensity: float = 0.002  # of the highest peak's
    min_offset: float = -200.0  # Da, of one gap
    max_offset: float = 500.0
    discard_rate: float = 0.3  # a chain needs this share of the score of its peptide's best
    mods_per_gap: int = 3
    trust_store: bool = True  # also trust the modifications that recur in the store

    RANGES: ClassVar[dict[str, tuple[float, float]]] = {
        "peaks_per_100_da": (0, 50),
        "window": (10, 5000),
        "min_window_peaks": (0, MAX_PEAKS),
        "max_window_peaks": (1, MAX_PEAKS),
        "min_intensity": (0, 1),
        "min_offset": (-MAX_SHIFT_MASS, 0),
        "max_offset": (0, MAX_SHIFT_MASS),
        "discard_rate": (0, 1),
        "mods_per_gap": (1, 5),
    }
