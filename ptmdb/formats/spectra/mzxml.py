"""mzXML, versions 2 and 3."""

import math
import re
from contextlib import suppress
from xml.etree.ElementTree import Element

import numpy as np

from ptmdb.formats.spectra import binary_arrays
from ptmdb.formats.spectra.precursors import set_isolation_window
from ptmdb.formats.spectra.record import Peaks, Record
from ptmdb.formats.spectra.run import RunBuilder
from ptmdb.formats.spectra.vocabulary import (
    activation_in_filter,
    activation_named,
    resolution_in_filter,
    target_in_filter,
    voltage_in_filter,
)
from ptmdb.formats.text import numbers, xml_records
from ptmdb.formats.text.decoding import quoted
from ptmdb.formats.text.source import Source

# xs:duration. Some converters leave out the T, or give fractions of minutes or an exponent.
_DURATION = re.compile(
    r"P(?:0+Y)?(?:0+M(?=\d*[DT]))?(?:(\d+)D)?T?"
    r"(?:([\d.,]+)H)?(?:([\d.,]+)M)?(?:([\d.,eE+-]+)S)?"
)
_FLAGS = {"1": True, "true": True, "0": False, "false": False}


def read(source: Source, run: RunBuilder) -> None:
    """Add the spectra of an mzXML file to a run."""
    for _, outer in xml_records.records(source, {"scan", "offset"}):
        for scan in outer.iter("scan"):  # MS2 scans may sit inside their MS1 scan
            try:
                _add_scan(scan, run)
            except ValueError as error:
                raise source.error(
                    f"{error}. Convert the run again with msconvert, with peak picking.",
                    f"scan {quoted(scan.get('num', ''))}",
                ) from None


def _add_scan(scan: Element, run: RunBuilder) -> None:
    precursors = scan.findall("precursorMz")
    record = Record(level=int(numbers.number(scan.get("msLevel") or ("2" if precursors else "1"))))
    if run.needs(record.level) and (precursors or record.level != 2):
        try:
            _describe(record, scan, precursors, run)
        except ValueError as error:
            if record.level == 2:
                raise
            run.warn_of_unread(record, error)
            run.leave_out(f"MS{record.level}")
            return
    run.offer(record, lambda: _peaks(scan, run))


def _describe(record: Record, scan: Element, precursors: list[Element], run: RunBuilder) -> None:
    if re.fullmatch("[0-9]{1,9}", scan.get("num", "")):
        record.scan = int(scan.attrib["num"])
    line = scan.get("filterLine", "")
    record.filter_target, record.voltage = target_in_filter(line), voltage_in_filter(line)
    with suppress(ValueError):  # the search itself does not need it
        record.voltage = numbers.number(scan.get("compensationVoltage", ""))
    record.retention_time = _seconds(scan.get("retentionTime", "").strip())
    record.is_negative = scan.get("polarity") == "-"
    if (is_centroid := _FLAGS.get(scan.get("centroided", ""))) is not None:
        record.is_profile = not is_centroid
    if record.level == 3:
        record.parent_titles = tuple(f"scan={p.get('precursorScanNum')}" for p in precursors)
        record.parent_mzs = tuple(map(_mz, precursors))
    if record.level != 2:
        return
    precursor = precursors[0]
    if len({other.text for other in precursors}) > 1:
        run.warn("of several precursors, only the first is searched")
    record.precursor_mz = _mz(precursor)
    for name in ("precursorCharge", "possibleCharges"):
        record.charges = record.charges or numbers.charges(precursor.get(name, ""))
    half = numbers.number(precursor.get("windowWideness") or "0") / 2
    set_isolation_window(record, record.filter_target or record.precursor_mz, half, half)
    record.resolution = resolution_in_filter(line)
    named = activation_named(" ".join(other.get("activationMethod", "") for other in precursors))
    record.activation = activation_in_filter(line, named)


def _mz(precursor: Element) -> float:
    return numbers.number((precursor.text or "").strip() or "0")


def _seconds(duration: str) -> float:
    if not duration or duration.startswith(("-", "PT-")):
        return math.nan
    match = _DURATION.fullmatch(duration)
    if not match or not any(match.groups()):
        raise ValueError(f"{quoted(duration)} is not a time such as PT61.5S")
    days, hours, minutes, seconds = map(numbers.number, match.groups("0"))
    return 86400 * days + 3600 * hours + 60 * minutes + seconds


def _peaks(scan: Element, run: RunBuilder) -> Peaks:
    stated = int(numbers.number(scan.get("peaksCount") or "0"))
    arrays = {"m/z": np.empty(0), "intensity": np.empty(0)}
    for peaks in scan.findall("peaks"):
        compression = peaks.get("compressionType") or "none"
        dtype = {"32": "f4", "64": "f8"}.get(peaks.get("precision", "32"))
        order = {"network": ">", "big": ">", "little": "<"}.get(peaks.get("byteOrder", "network"))
        if compression not in ("none", "zlib") or not dtype or not order:
            raise ValueError("its peaks are packed in a way that ptmdb cannot read")
        data = binary_arrays.unpack(peaks.text, "zlib" if compression == "zlib" else None)
        values = binary_arrays.values(data, order + dtype)
        content = peaks.get("contentType") or peaks.get("pairOrder") or "m/z-int"
        if content == "m/z-int":
            arrays["m/z"], arrays["intensity"] = values[::2], values[1::2]
        elif content == "m/z ruler":  # would otherwise pass for a spectrum without peaks
            raise ValueError("its peaks are packed in a way that ptmdb cannot read (m/z ruler)")
        else:
            arrays[content] = values
    mz, intensity = arrays["m/z"], arrays["intensity"]
    for problem in binary_arrays.check_lengths(len(mz), len(intensity), stated):
        run.warn(problem)
    return Peaks(mz, intensity)
