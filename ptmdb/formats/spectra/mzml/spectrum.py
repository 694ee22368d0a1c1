"""What the texts of one spectrum mean."""

import math
from collections.abc import Callable
from contextlib import suppress

from ptmdb.formats.spectra.mzml.layout import Layout
from ptmdb.formats.spectra.precursors import set_isolation_window, set_monoisotopic_mz
from ptmdb.formats.spectra.record import Peaks, Record
from ptmdb.formats.spectra.run import RunBuilder
from ptmdb.formats.spectra.vocabulary import (
    activation_in_filter,
    resolution_in_filter,
    scan_in_title,
    target_in_filter,
    voltage_in_filter,
)
from ptmdb.formats.text import numbers


def add(layout: Layout, texts: list[str], peaks: Callable[[int], Peaks], run: RunBuilder) -> None:
    """Add a spectrum to a run, or raise ValueError. `peaks` decodes it, given its MS level."""
    level = int(_number(texts[layout.level])) or layout.implied_level
    record = Record(texts[layout.title], None, level)
    if run.needs(level):
        try:
            _describe(record, layout, texts, run)
        except ValueError as error:
            if level == 2:
                raise
            run.warn_of_unread(record, error)
            run.leave_out(f"MS{level}")
            return
    run.offer(record, lambda: peaks(level))


def _describe(record: Record, layout: Layout, texts: list[str], run: RunBuilder) -> None:
    if layout.fault:
        raise ValueError(layout.fault)
    record.scan = scan_in_title(record.title)
    record.retention_time = _seconds(texts[layout.time], layout.seconds_per_unit, run)
    record.is_negative, record.is_profile = layout.is_negative, layout.is_profile
    if line := texts[layout.filter]:
        record.filter_target, record.voltage = target_in_filter(line), voltage_in_filter(line)
    for at in layout.voltages:
        with suppress(ValueError):  # the search itself needs neither this nor the mobility
            record.voltage = numbers.number(texts[at])
    for at in layout.mobilities:
        with suppress(ValueError):
            record.mobility = numbers.number(texts[at])
    if record.level == 3:
        record.parent_titles = tuple(texts[at] for at in layout.parents)
        record.parent_mzs = tuple(_number(texts[ion.mz]) for ion in layout.ions)
    if record.level != 2:
        return
    _set_precursor(record, layout, texts, run)
    record.activation = layout.activation
    if line:
        # Older converters call every activation CID; the instrument's own filter line knows.
        if layout.has_scan_filter:
            record.activation = activation_in_filter(line, record.activation)
        record.resolution = resolution_in_filter(line)
    if monoisotopic := texts[layout.monoisotopic_mz]:
        with suppress(ValueError):  # free text, which is no reason to refuse a file
            set_monoisotopic_mz(record, numbers.number(monoisotopic))


def _set_precursor(record: Record, layout: Layout, texts: list[str], run: RunBuilder) -> None:
    selected = 0.0
    charges: list[int] = []
    possible: list[int] = []
    for ion in layout.ions:
        mz = _number(texts[ion.mz]) or _number(texts[ion.old_mz])
        if mz > 0 and not selected:
            selected, charges, possible = mz, [], []
        if mz == selected:
            charges += ion.charges
            possible += ion.possible_charges
        elif mz > 0:
            run.warn("of several precursors, only the first is searched")
    record.charges = _charges(charges, texts) or _charges(possible, texts)
    target = _number(texts[layout.target])
    record.precursor_mz, record.isolation_only = selected or target, not selected
    below, above = _number(texts[layout.below]), _number(texts[layout.above])
    set_isolation_window(record, target or selected, below, above)


def _charges(places: list[int], texts: list[str]) -> tuple[int, ...]:
    return numbers.charges(" ".join(map(texts.__getitem__, places)))


def _seconds(time: str, unit: float | None, run: RunBuilder) -> float:
    time = time.strip().lower()
    if not time or time == "nan" or time[0] == "-":
        return math.nan
    if not unit:
        run.warn("a retention time has no known unit, so it is left empty")
        return math.nan
    return numbers.number(time) * unit


def _number(text: str) -> float:
    """A parameter's value, or 0 if it has none."""
    try:
        return numbers.number(text) if text else 0.0
    except ValueError:
        if text.strip().lower() in ("", "nan"):
            return 0.0
        raise
