"""The ms2 format: an S line opens a spectrum, Z lines give charge and MH+, I lines the rest."""

from ptmdb.formats.spectra.peak_lines import Peaks, Rows, scan
from ptmdb.formats.spectra.record import Record
from ptmdb.formats.spectra.run import RunBuilder
from ptmdb.formats.spectra.vocabulary import activation_named
from ptmdb.formats.text import numbers
from ptmdb.formats.text.decoding import quoted
from ptmdb.formats.text.source import Source

_ROUNDING = 0.011  # S and Z lines often have two decimals


def read(source: Source, run: RunBuilder) -> None:
    """Add the spectra of an ms2 file to a run."""
    record: Record | None = None
    peaks = Peaks(source)
    for item in scan(source, run.warn_of_no_final_newline):
        if isinstance(item, Rows):
            if record is None:
                raise source.error("peaks come before any S line. Export it again.", item.line)
            peaks.add_pairs(item)
            continue
        kind, *fields = item.text.split() or ["#"]
        kind = kind.upper()
        try:
            if kind == "S":
                if record is not None:
                    run.add(record, *peaks.take())
                record = _parse_scan_line(fields)
            elif kind == "Z" and record is not None and not peaks.count and len(fields) >= 2:
                _add_charge(record, fields, run)
            elif kind == "I" and record is not None:
                _add_information(record, fields)
            elif kind not in ("H", "D") and not kind.startswith("#"):
                raise ValueError(f"{quoted(item.text)} does not belong here in an ms2 file")
        except ValueError as error:
            raise source.error(f"{error}. Export the file again.", item.line) from None
    if record is not None:
        run.add(record, *peaks.take())


def _parse_scan_line(fields: list[str]) -> Record:
    if len(fields) < 2:
        raise ValueError("an S line needs two scan numbers and the precursor m/z")
    precursor_mz = numbers.number(fields[2]) if len(fields) > 2 else 0.0
    first_scan = int(numbers.number(fields[0]))
    return Record(scan=first_scan if 0 <= first_scan < 10**9 else None, precursor_mz=precursor_mz)


def _add_charge(record: Record, fields: list[str], run: RunBuilder) -> None:
    for charge in numbers.charges(fields[0])[:1]:
        mass = numbers.number(fields[1])
        mz = numbers.mz_of(mass, charge) if mass > 0 and charge > 0 else record.precursor_mz
        differs = abs(mz - record.precursor_mz) > _ROUNDING
        if record.charges and differs:
            run.warn("of several precursors, only the first is searched")
            return
        # Tools that correct the precursor write it on the Z line and leave the S line alone.
        if not record.charges and (differs or _decimals(mass) > _decimals(record.precursor_mz)):
            record.precursor_mz = mz
        record.charges += (charge,)


def _decimals(value: float) -> int:
    return max(len(repr(value).partition(".")[2]), 2)


def _add_information(record: Record, fields: list[str]) -> None:
    if len(fields) < 2:
        return
    key = fields[0].lower()
    if key in ("rtime", "rettime"):
        record.retention_time = 60 * numbers.number(fields[1])
    elif key == "activationtype":
        record.activation = activation_named(" ".join(fields[1:]))
    elif key == "nativeid":
        record.title = " ".join(fields[1:])
