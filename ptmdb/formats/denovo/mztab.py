"""Casanovo's mzTab."""

import re
from pathlib import PurePosixPath

from ptmdb.formats.denovo.predictions import (
    MISSING,
    Prediction,
    Predictions,
    at_line,
    optional_charge,
    optional_mz,
    optional_number,
)
from ptmdb.formats.denovo.sequences import parse_sequence
from ptmdb.formats.text import decoding
from ptmdb.formats.text.numbers import number
from ptmdb.formats.text.parameters import psm_time_unit
from ptmdb.formats.text.source import Source, plain_name
from ptmdb.search.methods.denovo.reads import Read

_LISTED = re.compile(r"(\d+)-(?:[^;]*?:)?(?:(UNIMOD:\d+)|CHEMMOD:([+-][\d.]+))", re.IGNORECASE)


def read(source: Source, found: Predictions) -> None:
    """Add the PSM rows. Those with the same `spectra_ref` are the candidates of one spectrum."""
    found.format = "mzTab"
    names: list[str] = []
    runs: dict[str, str] = {}
    time_unit = 1.0  # in seconds
    for line, content in enumerate(decoding.lines(source), 1):
        kind, *cells = (cell.strip() for cell in content.rstrip().split("\t"))
        if kind == "MTD" and len(cells) > 1 and cells[0].endswith("]-location"):
            file = PurePosixPath(plain_name(cells[1].replace("\\", "/")))
            runs[cells[0].removesuffix("-location")] = file.stem
        elif kind == "MTD" and len(cells) > 1:
            with at_line(source, line):
                time_unit = psm_time_unit(*cells[:2]) or time_unit
        elif kind == "PSH":
            names = cells
        elif kind == "PSM":
            with at_line(source, line):
                if len(cells) != len(names) or "sequence" not in names:
                    raise ValueError("the row does not fit a PSH line with a sequence column")
                row = dict(zip(names, cells, strict=True))
                found.add(_spectrum(row, runs, line, time_unit), _reads(row))
        elif kind and not re.fullmatch("MTD|COM|P[RE][HTP]|SM[HL]", kind):
            raise source.error("this is no line of mzTab. Correct or remove it.", line)


def _spectrum(row: dict[str, str], runs: dict[str, str], line: int, time_unit: float) -> Prediction:
    run, _, title = row.get("spectra_ref", "").partition(":")
    scan, index = (re.search(rf"\b{key}=(\d{{1,15}})\b", title) for key in ("scan", "index"))
    time = optional_number(row.get("retention_time", "").partition("|")[0])
    return Prediction(
        title or f"line={line}",
        runs.get(run, run),
        int(scan[1]) if scan else None,
        int(index[1]) if index else None,
        optional_mz(row.get("exp_mass_to_charge", "")),
        optional_charge(row.get("charge", "")),
        time and time * time_unit,
    )


def _reads(row: dict[str, str]) -> list[Read]:
    filled = {name: cell for name, cell in row.items() if cell.lower() not in MISSING}
    sequence = next((filled[name] for name in filled if "proforma" in name), filled.get("sequence"))
    if sequence is None:
        return []
    if sequence.isalpha() and filled.get("modifications", "0") != "0":
        sequence = _modified(sequence, filled["modifications"])
    scores = next((filled[name] for name in filled if name.endswith("aa_scores")), "")
    confidences = [number(word) for word in scores.split(",") if word]
    score = optional_number(row.get("search_engine_score[1]", ""))
    return [parse_sequence(sequence, score, confidences)]


def _modified(sequence: str, listed: str) -> str:
    pieces = ["", *sequence, ""]
    for item in re.split(r"[;,]\s*(?=\d+-)", listed):
        if not (match := _LISTED.fullmatch(item)) or int(match[1]) >= len(pieces):
            raise ValueError(f"{decoding.quoted(item)} is not a modification such as 3-UNIMOD:35")
        pieces[int(match[1])] += f"[{match[2] or match[3]}]"
    return "".join(pieces[:-1]) + (pieces[-1] and f"-{pieces[-1]}")
