"""Runs whose peaks wait on disk, so that memory does not grow with their number."""

import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ptmdb.formats.run import Run

_PEAKS_IN_MEMORY = 4_000_000


class Spool(ExitStack):
    """The file has no name, so it goes with the process however that ends."""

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
            if self._file is None:
                file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115  the stack closes it
                self._file = self.enter_context(file)
            self._offsets[len(self.runs)] = self._file.seek(0, 2)
            self._file.write(spectra.mz.data)
            self._file.write(spectra.intensity.data)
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
        mz = np.frombuffer(self._file.read(8 * count), np.float64)
        intensity = np.frombuffer(self._file.read(4 * count), np.float32)
        return replace(run, spectra=run.spectra._replace(mz=mz, intensity=intensity))
