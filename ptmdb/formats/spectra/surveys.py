"""Hands a run's survey scans on one by one, as centroids."""

import math
from collections.abc import Callable

import numpy as np

from ptmdb.formats.spectra import centroids
from ptmdb.formats.spectra.record import Peaks, Record
from ptmdb.search.spectra.survey import SurveyScan

OnSurvey = Callable[[SurveyScan], None]


class Surveys:
    """Passes scans to `on_survey`. It holds back only the scans of one ion mobility frame."""

    def __init__(self, on_survey: OnSurvey) -> None:
        self._on_survey = on_survey
        self._frame: list[Peaks] = []
        self._first = Record()

    def add(self, record: Record, peaks: Peaks) -> None:
        """Take the next MS1 scan of the file."""
        if record.retention_time != self._first.retention_time:
            self.flush()
        if peaks.mobility is not None:
            self._pass_on(record, centroids.of_frame(peaks.mz, peaks.intensity, peaks.mobility))
        elif math.isnan(record.mobility):
            self._pass_on(record, centroids.of_scan(peaks.mz, peaks.intensity, record.is_profile))
        else:  # converters may write each mobility scan of a frame as a spectrum of its own
            self._first = record
            self._frame.append(peaks._replace(mobility=np.full(len(peaks.mz), record.mobility)))

    def flush(self) -> None:
        """Pass on the frame that is held back, if any."""
        scans, self._frame = self._frame, []
        if scans:
            joined = (np.concatenate(arrays) for arrays in zip(*scans, strict=True))
            self._pass_on(self._first, centroids.of_frame(*joined))

    def _pass_on(self, record: Record, peaks: Peaks) -> None:
        mobility = None if peaks.mobility is None else peaks.mobility.astype(np.float32)
        intensity = peaks.intensity.astype(np.float32)
        self._on_survey(
            SurveyScan(record.retention_time, peaks.mz, intensity, record.voltage, mobility)
        )
