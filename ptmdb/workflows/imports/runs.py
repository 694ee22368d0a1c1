"""Linking hits to spectra: of a given file, of a stored run, or of a run without peaks.

A hit finds its spectrum by title, index, scan number or time, and only if the precursor agrees.
"""

import hashlib
import json
import math
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from ptmdb.formats.results.hits import Hit
from ptmdb.formats.spectra.run import Run
from ptmdb.store.imports import StoredSpectra
from ptmdb.workflows.outside_results import ListedSpectrum, run_without_peaks

WITHOUT_PEAKS = "results"  # the format of a run that is known only from a result file

# These tolerances are judgements.
_MOST = 0.9  # of the hits must find their spectrum for two runs to be the same
_NEAR_MZ = 2.5  # engines correct the isotope, and report co-isolated peptides
_SAME_MZ = 0.05  # to recognise a run under another name
_EXACT_MZ = 0.002  # to find a spectrum by its retention time alone
_SAME_TIME = (-0.5, 0.5)  # seconds
_WITH_CHARGE = re.compile(r"\.\d+\.\d+\.\d+$")


@dataclass(eq=False)
class RunIndex:
    """The spectra of a run, to be found by title, place in the file, scan number or time."""

    name: str
    path: Path
    origin: Run | StoredSpectra | None = None  # None while result files still add to it
    _mz: list[float] = field(default_factory=list)
    _keys: dict[tuple[str, object], list[int]] = field(default_factory=lambda: defaultdict(list))
    _has_scans: bool = False
    _listed: list[Hit] = field(default_factory=list)
    _by_time: list[tuple[float, int]] = field(default_factory=list)

    @classmethod
    def of(cls, name: str, path: Path, run: Run | StoredSpectra) -> "RunIndex":
        index = cls(name, path, run)
        mz = run.spectra.precursor_mz.tolist() if isinstance(run, Run) else run.precursor_mz
        is_a_file = run.format != WITHOUT_PEAKS
        for title, scan, position, one in zip(
            run.titles, run.scans, run.positions, mz, strict=True
        ):
            index._add(title, scan, position - 1 if is_a_file else None, one)
        times = run.spectra.retention_time.tolist() if isinstance(run, Run) else run.retention_times
        timed = ((time, at) for at, time in enumerate(times) if time and not math.isnan(time))
        index._by_time = sorted(timed) if is_a_file else []
        return index

    @property
    def lacks_peaks(self) -> bool:
        return self.origin is None or self.origin.format == WITHOUT_PEAKS

    def find(self, hit: Hit) -> int | None:
        """The spectrum that the hit names, if its precursor agrees."""
        for key in _keys(_title(hit), hit.scan, hit.index):
            gaps = [(abs(self._mz[at] - hit.precursor_mz), at) for at in self._keys.get(key, ())]
            if gaps and min(gaps)[0] <= _NEAR_MZ:
                return min(gaps)[1]
        if hit.scan and not (self._has_scans or self.lacks_peaks):
            # Comet numbers the spectra of a peak list from 1 if they have no scan numbers.
            for at in self._keys.get(("index", hit.scan - 1), ()):
                if abs(self._mz[at] - hit.precursor_mz) <= _EXACT_MZ:
                    return at
        if hit.retention_time is None:
            return None
        # A conversion can lose the titles and scan numbers, but keeps the time and the precursor.
        first, last = (bisect_left(self._by_time, (hit.retention_time + d,)) for d in _SAME_TIME)
        then = [at for _, at in self._by_time[first:last]]
        same = [at for at in then if abs(self._mz[at] - hit.precursor_mz) <= _EXACT_MZ]
        return same[0] if len(same) == 1 else None

    def holds(self, hits: list[Hit], is_same_name: bool) -> bool:
        """Whether these hits are of this run. Under another name, it takes closer precursors."""
        if self.origin is None:
            keyed = ((hit, _keys(_title(hit), hit.scan, hit.index)) for hit in hits)
            hits = [hit for hit, keys in keyed if any(key in self._keys for key in keys)]
        found = [(hit, at) for hit in hits if (at := self.find(hit)) is not None]
        close = sum(abs(self._mz[at] - hit.precursor_mz) <= _SAME_MZ for hit, at in found)
        is_partial = self.origin is not None and self.lacks_peaks
        enough = max((1.0 if is_partial else _MOST) * len(hits), 1)
        return len(found) >= enough and (is_same_name or 2 * close >= len(hits))

    def link(self, hits: list[Hit]) -> list[int | None]:
        """Each hit's spectrum. A run that result files describe gains those that it lacks."""
        found = [self.find(hit) for hit in hits]
        if self.origin is None:
            added: dict[object, int] = {}
            for number, hit in enumerate(hits):
                if found[number] is None:
                    if (key := _identity(hit)) not in added:
                        added[key] = len(self._mz)
                        self._listed.append(hit)
                        self._add(_title(hit), hit.scan, hit.index, hit.precursor_mz)
                    found[number] = added[key]
        return found

    def run(self) -> Run:
        """The run as the store takes it. Of one that it holds, it needs only the content hash."""
        if isinstance(self.origin, Run):
            return self.origin
        listed = [
            ListedSpectrum(_title(h), h.scan, h.index, h.precursor_mz, h.charge, h.retention_time)
            for h in self._listed
        ]
        content = json.dumps([self.name, [one.title for one in listed], self._mz]).encode()
        content_hash = getattr(self.origin, "content_hash", hashlib.sha256(content).hexdigest())
        return run_without_peaks(self.name, self.path, WITHOUT_PEAKS, listed, content_hash)

    def _add(self, title: str, scan: int | None, index: int | None, mz: float) -> None:
        for key in _keys(title, scan, index):
            self._keys[key].append(len(self._mz))
        self._mz.append(mz)
        self._has_scans |= scan is not None


def matching(name: str, hits: list[Hit], candidates: Iterable[RunIndex]) -> RunIndex | None:
    """The first of the runs that the hits belong to; those of the same name are tried first."""
    ranked = sorted(candidates, key=lambda run: run.name != name)
    return next((run for run in ranked if run.holds(hits, run.name == name)), None)


def _keys(title: str, scan: int | None, index: int | None) -> list[tuple[str, object]]:
    # An index comes before the scan number, which an engine may have made up from it.
    keys = (("title", title), ("index", index), ("scan", scan))
    return [(kind, value) for kind, value in keys if value is not None]


def _title(hit: Hit) -> str:
    return hit.title or (f"line={hit.line}" if hit.scan is None else f"scan={hit.scan}")


def _identity(hit: Hit) -> object:
    """Equal for the hits of one spectrum, at whatever charge it was tried."""
    is_numbered = hit.scan is not None and _WITH_CHARGE.search(hit.title)
    return hit.scan if is_numbered else _title(hit), hit.index, hit.retention_time
