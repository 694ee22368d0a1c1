"""The MS1 features of a search's runs, and why a run has none."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from ptmdb.formats.spectra.run import Run
from ptmdb.search.quantification.finder import FeatureFinder
from ptmdb.search.quantification.isolation import isolated_features
from ptmdb.store.features import RunFeatures

_NAMED_RUNS = 3


def with_features(run: Run, finder: FeatureFinder) -> tuple[Run, RunFeatures | None]:
    """The run with the features in each isolation window, and what to store, if there are any.

    `finder` has been given the run's survey scans: `read_run(path, finder.add)`.
    """
    found = finder.finish()
    features = found[found["charge"] > 0]
    if not len(features):
        return run, None
    offsets, isolated, purity = isolated_features(run.spectra, found, run.voltage, run.mobility)
    spectra = run.spectra._replace(isolated_offsets=offsets, isolated=isolated)
    kept = RunFeatures(run.content_hash, features, purity, run.voltage, run.mobility)
    return replace(run, spectra=spectra), kept


def lacking_notes(runs: Iterable[tuple[str, str | None]]) -> Iterator[str]:
    """Which runs have no features, from each run's name and its `why_none`, if any."""
    lacking: dict[str, list[str]] = {}
    for name, reason in runs:
        if reason:
            lacking.setdefault(reason, []).append(name)
    for reason, names in lacking.items():
        more = f" and {len(names) - _NAMED_RUNS} more" if len(names) > _NAMED_RUNS else ""
        yield (
            f"No MS1 intensities for {', '.join(names[:_NAMED_RUNS])}{more}: {reason}. "
            "Label-free comparisons count spectra instead."
        )


def why_none(finder: FeatureFinder) -> str:
    if not finder.scans:
        return "there are no MS1 scans, which peak lists such as MGF never hold"
    if finder.unordered > finder.scans / 2:
        return "the MS1 scans have no retention times, or are not in their order"
    return "the MS1 scans are too few, or too coarse, to show isotope envelopes"
