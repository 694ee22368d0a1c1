"""Hands a run's survey scans on one by one, as centroids."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ptmdb.formats.spectra import centroids, repairs
from ptmdb.formats.spectra.record import Peaks, Record
from ptmdb.formats.spectra.workers import InOrder, Workers
from ptmdb.search.spectra.survey import SurveyScan

OnSurvey = Callable[[SurveyScan], None]


class Surveys:
    """Passes scans to `on_survey`, in their order. It holds back only a few batches of them."""

    def __init__(self, on_survey: OnSurvey, workers: Workers) -> None:
        self._on_survey = on_survey
        self._centroiding = InOrder(workers)
        self._records: list[Record] = []
        self._scans: list[Peaks] = []
        self._points = 0
        self._frame: list[Peaks] = []
        self._first = Record()

    def add(self, record: Record, peaks: Peaks) -> None:
        """Take the next MS1 scan of the file."""
        if record.retention_time != self._first.retention_time:
            self._close_frame()
        if peaks.mobility is not None or math.isnan(record.mobility):
            self._hold(record, peaks)
        else:  # converters may write each mobility scan of a frame as a spectrum of its own
            self._first = record
            self._frame.append(peaks._replace(mobility=np.full(len(peaks.mz), record.mobility)))

    def submit(self) -> None:
        """Start centroiding the scans that are held back."""
        records, scans = self._records, self._scans
        self._records, self._scans, self._points = [], [], 0
        if scans:
            self._centroiding.submit(
                partial(_centroided, records, scans, repairs.Points.of(scans)), self._pass_on
            )

    def finish(self) -> None:
        """Pass on the scans that are held back."""
        self._close_frame()
        self.submit()
        self._centroiding.finish()

    def _close_frame(self) -> None:
        scans, self._frame = self._frame, []
        if scans:
            self._hold(self._first, Peaks(*map(np.concatenate, zip(*scans, strict=True))))

    def _hold(self, record: Record, peaks: Peaks) -> None:
        self._records.append(record)
        self._scans.append(peaks)
        self._points += len(peaks.mz)
        if self._points >= repairs.BATCH_POINTS:
            self.submit()

    def _pass_on(self, scans: list[SurveyScan]) -> None:
        for scan in scans:
            self._on_survey(scan)


def _centroided(
    records: list[Record], scans: list[Peaks], points: repairs.Points
) -> list[SurveyScan]:
    suspects = set(repairs.suspects(points, [record.is_profile for record in records]))
    with np.errstate(over="ignore"):  # only in the suspects
        heights = points.intensity.astype(np.float32)
    found, stop = [], 0
    for index, (record, peaks) in enumerate(zip(records, scans, strict=True)):
        start, stop = stop, stop + len(peaks.mz)
        if peaks.mobility is None and index not in suspects:
            mz, intensity, mobility = points.mz[start:stop], heights[start:stop], None
        else:
            if peaks.mobility is None:
                peaks = centroids.of_scan(peaks.mz, peaks.intensity, record.is_profile)
            else:
                peaks = centroids.of_frame(peaks.mz, peaks.intensity, peaks.mobility)
            mz, intensity = peaks.mz, peaks.intensity.astype(np.float32)
            mobility = None if peaks.mobility is None else peaks.mobility.astype(np.float32)
        found.append(SurveyScan(record.retention_time, mz, intensity, record.voltage, mobility))
    return found
