"""Micromass pkl: a spectrum opens with the precursor's m/z, height and charge."""

import numpy as np

from ptmdb.formats.spectra.peak_lines import Peaks, paragraphs, split_fields
from ptmdb.formats.spectra.record import Record
from ptmdb.formats.spectra.run import RunBuilder
from ptmdb.formats.text import numbers
from ptmdb.formats.text.decoding import decode, quoted
from ptmdb.formats.text.source import Source


def read(source: Source, run: RunBuilder) -> None:
    """Add the spectra of a pkl file to a run."""
    peaks = Peaks(source)
    for title, rows in paragraphs(source, run.warn_of_no_final_newline):
        if title is not None:
            raise source.error(
                f"{quoted(title.text)} does not belong in a pkl file. Remove the line.", title.line
            )
        lines = rows.raw.split(b"\n")
        # Blank lines between spectra are optional, unless the peaks have three fields too.
        is_head = (rows.fields > 2) & (rows.fields == 2).any()
        is_head[0] = True
        heads = np.flatnonzero(is_head).tolist()
        for head, stop in zip(heads, [*heads[1:], len(is_head)], strict=True):
            line = decode(lines[head])
            try:
                _, _, charge = split_fields(line)
                record = Record(precursor_mz=rows.first[head], charges=numbers.charges(charge))
            except ValueError:
                raise source.error(
                    f"{quoted(line)} is not a precursor's m/z, height and charge, which open a "
                    "pkl spectrum. Correct the line, or give the file its format's suffix.",
                    rows.line + head,
                ) from None
            peaks.add_pairs(rows, head + 1, stop)
            run.add(record, *peaks.take())
