"""The spectra of matches as MGF, each with its peptide."""

from collections.abc import Iterable
from typing import IO

import numpy as np
from numpy.typing import NDArray

from ptmdb.formats.exports.matches import Match
from ptmdb.formats.text import cells

Peaks = tuple[NDArray[np.float64], NDArray[np.float32]]


def write(out: IO[str], spectra: Iterable[tuple[Match, Peaks]]) -> int:
    """Write the spectra that have peaks, and return how many those are."""
    written = 0
    for match, (mz, intensity) in spectra:
        if not len(mz):
            continue
        row = match.row
        keys = {
            "TITLE": row["title"],
            "PEPMASS": row["precursor_mz"],
            "CHARGE": f"{row['charge']}+",
            "RTINSECONDS": row["retention_time"],
            "SCANS": row["scan"],
            "RAWFILE": row["run"],
            "SEQ": row["peptidoform"],
        }
        out.write("BEGIN IONS\n")
        out.writelines(f"{k}={cells.one_line(str(v))}\n" for k, v in keys.items() if v is not None)
        out.writelines(f"{a} {b!s}\n" for a, b in zip(mz.tolist(), intensity, strict=True))
        out.write("END IONS\n\n")
        written += 1
    return written
