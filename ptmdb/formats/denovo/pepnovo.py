"""PepNovo's output: a heading for each spectrum, then its candidates."""

import re

from ptmdb.formats.denovo.predictions import (
    Prediction,
    Predictions,
    at_line,
    optional_charge,
)
from ptmdb.formats.denovo.sequences import parse_sequence
from ptmdb.formats.text import decoding
from ptmdb.formats.text.numbers import mz_of, number
from ptmdb.formats.text.source import Source
from ptmdb.search.methods.denovo.reads import GAP, Read, Unit

_HEADING = re.compile(r">>\s+(\d+)\s+(-?\d{1,15})\s*(.*?)(?:\s*\(SQS [^)]*\))?\s*")


def read(source: Source, found: Predictions) -> None:
    """Add each spectrum's candidates. The unsequenced masses at either end become mass gaps."""
    found.format, found.tolerance = "PepNovo", 0.5
    names: list[str] = []
    blocks: list[tuple[Prediction, list[Read]]] = []
    for line, content in enumerate(decoding.lines(source), 1):
        with at_line(source, line):
            if heading := _HEADING.fullmatch(content):
                scan = int(heading[2]) if int(heading[2]) >= 0 else None
                blocks.append((Prediction(heading[3] or f"scan={heading[2]}", scan=scan), []))
            elif content.startswith("#Index"):
                names = content.split()
            elif stated := re.match(r"Fragment tolerance\s*:\s*(\S+)", content):
                found.tolerance = number(stated[1])
            elif blocks and content.strip() and not content.startswith("#"):
                if len(cells := content.split()) != len(names) or "Sequence" not in names:
                    raise ValueError("the row does not fit the columns of its #Index line")
                spectrum, reads = blocks[-1]
                row = dict(zip(names, cells, strict=True))
                if not reads and (charge := optional_charge(row.get("Charge", ""))):
                    spectrum.charge = charge
                    spectrum.precursor_mz = mz_of(number(row.get("[M+H]", "")), charge)
                reads.append(_read(row))
    for spectrum, reads in blocks:
        found.add(spectrum, reads)


def _read(row: dict[str, str]) -> Read:
    read = parse_sequence(row["Sequence"], number(row.get("RnkScr", "0")))
    before, after = (number(row.get(name, "0")) for name in ("N-Gap", "C-Gap"))
    # The C-terminal gap runs to MH+, so it holds a water and a proton besides its residues.
    after = after and after - 19.018
    first, last = ((Unit(GAP, mass),) * (mass > 0) for mass in (before, after))
    words = (f"[{mass:.2f}]" * (mass > 0) for mass in (before, after))
    return read._replace(text=read.text.join(words), units=first + read.units + last)
