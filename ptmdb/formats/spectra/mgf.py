"""Mascot generic format."""

import math
import re
from dataclasses import dataclass, field

from ptmdb.formats.spectra.peak_lines import Peaks, Rows, scan, split_fields
from ptmdb.formats.spectra.record import Record
from ptmdb.formats.spectra.run import RunBuilder
from ptmdb.formats.spectra.vocabulary import activation_named, scan_in_title
from ptmdb.formats.text import numbers
from ptmdb.formats.text.decoding import quoted
from ptmdb.formats.text.source import Source
from ptmdb.search.spectra.batch import Activation

_COMMENT = "#;!/"
_BARE_KEY = re.compile(r"[A-Za-z_]+(?:\[\d+\])?")
_TIME = re.compile(r"(\d[\d.,]*(?:[eE][+-]?\d+)?|\.\d+)(?:\s*-\s*\d[\d.,eE+]*)?\s*\+?\s*(\w*)")
_SECONDS = {"": 1, "s": 1, "sec": 1, "seconds": 1, "min": 60, "minutes": 60}
_UNKNOWN = ("", "none", "null", "nan", "na", "n/a", "unknown")
_ACTIVATION_KEYS = ("INSTRUMENT", "ACTIVATION", "ACTIVATIONMETHOD", "FRAGMENTATION")


@dataclass
class _Block:
    """The keys of one BEGIN IONS block, or those outside, which are defaults for later blocks."""

    line: int = 0
    record: Record = field(default_factory=Record)
    precursors: int = 0
    charges_on_pepmass: tuple[int, ...] = ()


def read(source: Source, run: RunBuilder) -> None:
    """Add the spectra of an MGF file to a run."""
    defaults, peaks = _Block(), Peaks(source)
    block: _Block | None = None
    for item in scan(source):
        if isinstance(item, Rows):
            if block is None:
                raise source.error(
                    "peaks outside BEGIN IONS and END IONS. Restore the BEGIN IONS line, or "
                    "export the file again.",
                    item.line,
                )
            peaks.add(item.line, item.first, item.second)
            continue
        line, words = item
        if not words or words[0] in _COMMENT:
            continue
        key, equals, value = words.partition("=")
        key = " ".join(key.upper().split())
        if equals and " IONS" not in key:
            try:
                if key == "MASS" and value.strip().lower() == "average":
                    run.warn("MASS=Average is not followed: masses are taken as monoisotopic")
                _set(block or defaults, key.partition("[")[0], value.strip())
            except ValueError as error:
                raise source.error(f"in {key}, {error}. Correct the line.", line) from None
        elif key == "BEGIN IONS" and block is None:
            shared = defaults.record
            record = Record(charges=shared.charges, activation=shared.activation)
            record.is_negative = shared.is_negative
            block = _Block(line, record)
        elif key == "END IONS" and block is not None:
            record = block.record
            record.charges = block.charges_on_pepmass or record.charges
            if record.scan is None:
                record.scan = scan_in_title(record.title)
            if block.precursors > 1:
                run.warn("of several precursors, only the first is searched")
            run.add(record, *peaks.take())
            block = None
        elif key == "BEGIN IONS" and block is not None:
            raise source.error(
                f"the spectrum that starts at line {block.line} has no END IONS. Add it, or "
                "export the file again.",
                line,
            )
        elif _is_out_of_place(key, bool(equals), block, peaks.count):
            raise source.error(
                f"{quoted(words)} does not belong here in an MGF file, which may be damaged or "
                "cut short. Correct the line, or export the file again.",
                line,
            )
    if block is not None:
        raise source.error(
            "the spectrum that starts here has no END IONS, so the file is cut short. "
            "Copy or export it again.",
            block.line,
        )


def _is_out_of_place(key: str, has_value: bool, block: _Block | None, peaks: int) -> bool:
    if "BEGIN IONS".startswith(key) or "BEGIN IONS" in key or "END IONS" in key:
        return True
    if block is None or has_value:  # exporters and people write notes between the spectra
        return False
    return peaks > 0 or not _BARE_KEY.fullmatch(key)


def _set(block: _Block, key: str, value: str) -> None:
    record = block.record
    if key == "TITLE":
        record.title = record.title or value
    elif value.lower() in _UNKNOWN:
        return
    elif key == "PEPMASS":
        block.precursors += 1
        if block.precursors == 1:
            mz, *rest = split_fields(value) or [value]
            record.precursor_mz = numbers.number(mz)
            if len(rest) == 1 and rest[0].endswith(("+", "-")):  # a charge, with no height
                rest.insert(0, "")
            block.charges_on_pepmass = numbers.charges(" ".join(rest[1:]))
    elif key == "CHARGE":
        if block.precursors <= 1:
            record.charges = numbers.charges(value)
    elif key == "RTINSECONDS":
        if math.isnan(record.retention_time):
            record.retention_time = _start_time(value)
    elif key == "RTINMINUTES":
        if math.isnan(record.retention_time):
            record.retention_time = 60 * _start_time(value)
    elif key in ("SCANS", "SCAN"):
        # Waters and PEAKS put a function or a fraction in front, as in F1:2478.
        if record.scan is None and (match := re.match(r"(?:\w+:)?(\d{1,9})(?!\d)", value)):
            record.scan = int(match[1])
    elif key == "MSLEVEL":
        record.level = int(numbers.number(value.upper().removeprefix("MS")))
    elif key in ("IONMODE", "POLARITY"):
        record.is_negative = value.lower().startswith(("neg", "-"))
    elif key in _ACTIVATION_KEYS and (named := activation_named(value)) != Activation.UNKNOWN:
        record.activation = named


def _start_time(value: str) -> float:
    """The first time in a value, in seconds. Summed scans give a range or a list of times."""
    if re.fullmatch(r"-[\d.,]+", value):  # how some exporters say unknown
        return math.nan
    if re.fullmatch(r"\d{1,3}\.\d{3},\d+", value):
        raise ValueError(f"{quoted(value)} may be one time or two")
    if "." in value or value.count(",") > 1 + value.count("-"):
        value = value if re.fullmatch(r"\d,\d{3}\.\d+", value) else value.partition(",")[0]
    match = _TIME.fullmatch(value.lstrip("+").removeprefix("PT"))
    if not match or match[2].lower() not in _SECONDS:
        raise ValueError(f"{quoted(value)} is not a time")
    return numbers.number(match[1]) * _SECONDS[match[2].lower()]
