"""Sequest dta: a spectrum opens with the precursor's MH+ and charge."""

import re

import numpy as np

from ptmdb.formats.spectra.peak_lines import Peaks, Rows, paragraphs, split_fields
from ptmdb.formats.spectra.record import Record
from ptmdb.formats.spectra.run import RunBuilder
from ptmdb.formats.spectra.vocabulary import scan_in_title
from ptmdb.formats.text import numbers
from ptmdb.formats.text.decoding import decode, quoted
from ptmdb.formats.text.source import Source
from ptmdb.search.spectra.batch import MAX_CHARGE

_TITLE = re.compile(r'=+ *"?(.*?)(?:\.dta)?"? *=+', re.IGNORECASE)  # as in PNNL's _dta.txt


def read(source: Source, run: RunBuilder, name: str = "") -> None:
    """Add one or several joined spectra. A member of a folder or zip has its name as title."""
    peaks, start = Peaks(source), run.position
    for title, rows in paragraphs(source, run.warn_of_no_final_newline):
        if title is not None:
            if not (match := _TITLE.fullmatch(title.text[:1000])):
                raise source.error(
                    f"{quoted(title.text)} does not belong in a dta file. Remove the line.",
                    title.line,
                )
            name, start = match[1], run.position
        lines = rows.raw.split(b"\n")
        heads = _heads(rows, lines, source)
        for head, stop in zip(heads, [*heads[1:], len(rows.first)], strict=True):
            charge = rows.second[head]
            if not (abs(charge) <= MAX_CHARGE and charge == int(charge)):
                raise source.error(
                    f"{quoted(decode(lines[head]))} is not a precursor's MH+ and charge, which "
                    "open a dta spectrum. Correct the line, or give the file its format's suffix.",
                    rows.line + head,
                )
            if rows.fields[head] == 3 and re.search(rb"\s\d+\s*$", lines[head]):
                raise source.error(
                    "three numbers open a pkl spectrum, not a dta one. Rename the file to .pkl.",
                    rows.line + head,
                )
            peaks.add_pairs(rows, head + 1, stop)
            mz, intensity = peaks.take()
            if not charge:
                run.leave_out("no charge to turn MH+ into m/z")
                continue
            record = Record(charges=(int(charge),))
            record.precursor_mz = numbers.mz_of(rows.first[head], abs(int(charge)))
            if name and run.position == start:
                record.title, record.scan = name, scan_in_title(name)
            elif name:
                record.title = f"{name} spectrum={run.position - start + 1}"
            run.add(record, mz, intensity)
    if run.position == start:
        raise source.error("it holds no spectrum. Remove it, or export it again.")


def _heads(rows: Rows, lines: list[bytes], source: Source) -> list[int]:
    """The indexes of the precursor rows, each of which starts a spectrum.

    Files joined with `cat` lack the usual blank line between spectra, so a join is recognised by a
    fall in m/z at a row whose second number looks like a charge.
    """
    falls = np.flatnonzero(np.diff(rows.first[1:]) < 0) + 1
    like_charge = np.isin(rows.second, np.arange(1, 11))
    # An MH+ lies above the first peak after it, and may lie below the last one before it.
    joins = falls[like_charge[falls]].tolist()
    if not joins or not set(falls.tolist()) <= {*joins, *(join - 1 for join in joins)}:
        return [0]
    # A join is certain if no other row has a height that is written like a charge.
    bare = [
        index
        for index in np.flatnonzero(like_charge).tolist()
        if split_fields(decode(lines[index]))[1].isdigit()
    ]
    if not set(joins) & set(bare):
        return [0]
    if bare != [0, *joins]:
        raise source.error(
            "this line may be a peak or the start of another spectrum. Put a blank line between "
            "spectra and sort peaks by m/z, or name the folder of single dta files.",
            rows.line + joins[0],
        )
    return bare
