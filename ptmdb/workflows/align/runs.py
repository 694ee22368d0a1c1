"""Linking de novo predictions to their spectra, or to runs without peaks if there are none."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from ptmdb.errors import PtmdbError
from ptmdb.formats.denovo.predictions import Prediction, Predictions
from ptmdb.formats.spectra.run import Run
from ptmdb.formats.text.source import plain_name
from ptmdb.search.chemistry.masses import PROTON, RESIDUE_MASSES, WATER
from ptmdb.search.methods.denovo.reads import Read
from ptmdb.workflows.outside_results import ListedSpectrum, run_without_peaks

_SAME_PRECURSOR = 1.6  # m/z; PEAKS moves a precursor to its monoisotopic peak
# The share of predictions that must fit a run, since a few do by chance. These are judgements.
_LINKED, _LINKED_IF_NAMED = 0.5, 0.1


@dataclass
class Target:
    """One spectrum of one run, with every candidate sequence that the files give for it."""

    run: int
    spectrum: int
    precursor_mz: float | None
    charge: int | None
    reads: list[Read] = field(default_factory=list)


def link(
    files: Sequence[Predictions], given: Sequence[Run], say: Callable[[str], None]
) -> tuple[list[Run], list[Target]]:
    """The runs, and their spectra that have sequences. What no given run holds gets a stand-in."""
    runs: dict[str, Run] = {}
    targets: dict[tuple[str, int], Target] = {}

    def add(run: Run, spectrum: int, prediction: Prediction) -> None:
        runs.setdefault(run.content_hash, run)
        mz, charge = prediction.precursor_mz, prediction.charge
        if len(run.spectra.mz):
            allowed = int(run.spectra.charges[spectrum])
            mz = mz or float(run.spectra.precursor_mz[spectrum])
            charge = charge or (allowed.bit_length() - 1 if allowed.bit_count() == 1 else None)
            charge = charge or max(round(_mass(prediction.reads[0]) / (mz - PROTON)), 1)
        new = Target(list(runs).index(run.content_hash), spectrum, mz, charge)
        reads = targets.setdefault((run.content_hash, spectrum), new).reads
        reads += [read for read in prediction.reads if all(read.text != r.text for r in reads)]

    for file in files:
        groups = defaultdict(list)
        for prediction in file.spectra.values():
            groups[prediction.run].append(prediction)
        linked = 0
        for name, group in groups.items():
            run, spectra = _best_run(name, group, given, file.path)
            left = []
            for prediction, spectrum in zip(group, spectra, strict=True):
                if run is None or spectrum is None:
                    left.append(prediction)
                else:
                    add(run, spectrum, prediction)
            linked += len(group) - len(left)
            if left:
                stand_in = _stand_in(file, name if len(groups) > 1 else "", left)
                for spectrum, prediction in enumerate(left):
                    add(stand_in, spectrum, prediction)
        if given and not linked:
            raise PtmdbError(
                f"{file.path}: none of its spectra, such as {next(iter(file.spectra))[1]!r}, is in "
                "the files of --spectra by title, scan or index with the same precursor. Give the "
                "files that were sequenced."
            )
        if given and (missing := len(file.spectra) - linked):
            say(f"Warning: {file.path}: {missing:,} spectra were not found, and have no fragments.")
    for run in given:
        if run.content_hash not in runs:
            say(f"Warning: {run.path}: no sequence belongs to it, so it is left out.")
    return list(runs.values()), list(targets.values())


def _stem(name: str) -> str:
    return PureWindowsPath(plain_name(name)).stem


def _best_run(
    name: str, group: Sequence[Prediction], given: Sequence[Run], path: Path
) -> tuple[Run | None, list[int | None]]:
    """The run and spectra on which most precursors agree, trying title, scan and index in turn."""
    named = [run for run in given if run.name in (name, _stem(name))]
    options = [(run, found) for run in named or given for found in _by_each_key(group, run)]
    counts = [len(found) - found.count(None) for _, found in options]
    if max(counts, default=0) < (_LINKED_IF_NAMED if named else _LINKED) * len(group):
        return None, [None] * len(group)
    best = [option for option, count in zip(options, counts, strict=True) if count == max(counts)]
    if other := next((r for r, _ in best if r.content_hash != best[0][0].content_hash), None):
        raise PtmdbError(
            f"{path}: its spectra fit both {best[0][0].path} and {other.path}. Align one run at "
            "a time."
        )
    return best[0]


def _by_each_key(group: Sequence[Prediction], run: Run) -> list[list[int | None]]:
    keyed: list[tuple[Sequence[object], list[object]]] = [
        (run.titles, [one.title for one in group]),
        (run.scans, [one.scan for one in group]),
        (run.positions, [None if one.index is None else one.index + 1 for one in group]),
        (run.scans, [one.index for one in group]),
    ]
    precursors, results = run.spectra.precursor_mz.tolist(), []
    for own, wanted in keyed:
        spectra = defaultdict(list)
        for spectrum, key in enumerate(own):
            spectra[key].append(spectrum)
        spectra.pop(None, None)
        found: list[int | None] = []
        for one, key in zip(group, wanted, strict=True):
            gaps = [(_gap(one, precursors[i], key == one.title), i) for i in spectra.get(key, ())]
            found.append(min(gaps)[1] if gaps and min(gaps)[0] <= _SAME_PRECURSOR else None)
        results.append(found)
    return results


def _gap(prediction: Prediction, mz: float, has_title: bool) -> float:
    """How far a precursor is from the prediction's, or failing that from its sequence's."""
    if prediction.precursor_mz:
        return abs(prediction.precursor_mz - mz)
    mass = _mass(prediction.reads[0])
    gap = min(abs(mass / charge + PROTON - mz) for charge in range(1, 9))
    return min(gap, _SAME_PRECURSOR) if has_title else gap


def _mass(read: Read) -> float:
    """A sequence's neutral mass as written, which is near enough to tell its charge."""
    residues = sum(RESIDUE_MASSES.get(unit.letter, 0.0) + unit.mass for unit in read.units)
    return residues + read.n_term + read.c_term + WATER


def _stand_in(file: Predictions, name: str, predictions: Sequence[Prediction]) -> Run:
    """A run without peaks. Where the file gives no precursor, the sequence's own stands in."""
    titles = [one.title for one in predictions]
    mz = [p.precursor_mz or _mass(p.reads[0]) / (p.charge or 1) + PROTON for p in predictions]
    content = json.dumps([name, titles, mz, [[r.text for r in p.reads] for p in predictions]])
    listed = [
        ListedSpectrum(p.title, p.scan, p.index, own, p.charge, p.retention_time)
        for p, own in zip(predictions, mz, strict=True)
    ]
    name = " ".join(filter(None, (_stem(file.path.name), _stem(name))))
    content_hash = hashlib.sha256(content.encode()).hexdigest()
    return run_without_peaks(name, file.path, file.format, listed, content_hash)
