"""Runs whose peaks wait on disk, so that memory does not grow with their number."""

import tempfile
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ptmdb.errors import PtmdbError
from ptmdb.formats.spectra.run import Run

_PEAKS_IN_MEMORY = 4_000_000


class Spool(ExitStack):
    """The runs of a search, with their peaks in a temporary file once they are many.

    The file has no name, so it goes with the process however that ends.
    """

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.runs: list[Run] = []  # the later ones without their peaks
        self._folder, self._peaks = folder, 0
        self._file: BinaryIO | None = None
        self._offsets: dict[int, int] = {}

    def add(self, run: Run) -> None:
        spectra = run.spectra
        self._peaks += len(spectra.mz)
        if self.runs and self._peaks > _PEAKS_IN_MEMORY:
            try:
                self._offsets[len(self.runs)] = self._write(run)
            except OSError as error:
                raise PtmdbError(
                    f"Cannot keep the peaks of {run.path} in {self._folder}: {error.strerror}. "
                    "Free some disk space there, or give fewer runs at a time."
                ) from error
            bare = spectra._replace(mz=np.empty(0), intensity=np.empty(0, np.float32))
            run = replace(run, spectra=bare)
        self.runs.append(run)

    def whole(self, number: int) -> Run:
        """The run with its peaks."""
        run = self.runs[number]
        if self._file is None or number not in self._offsets:
            return run
        self._file.seek(self._offsets[number])
        count = int(run.spectra.offsets[-1])
        # Writable, like those of any run: read-only arrays would have the kernels compiled again.
        mz = np.frombuffer(self._file.read(8 * count), np.float64).copy()
        intensity = np.frombuffer(self._file.read(4 * count), np.float32).copy()
        return replace(run, spectra=run.spectra._replace(mz=mz, intensity=intensity))

    def _write(self, run: Run) -> int:
        if self._file is None:
            self._file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115  the stack closes it
            self.callback(_discard, self._file)
        offset = self._file.seek(0, 2)
        self._file.write(run.spectra.mz.data)
        self._file.write(run.spectra.intensity.data)
        self._file.flush()
        return offset


def _discard(file: BinaryIO) -> None:
    with suppress(OSError):  # closing tries a failed write again
        file.close()
