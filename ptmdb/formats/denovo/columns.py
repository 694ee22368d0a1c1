"""Tables of sequences: PEAKS, InstaNovo, Novor, DeepNovo, and plain lists."""

import math
import re
from collections.abc import Iterator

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
from ptmdb.formats.text.numbers import number
from ptmdb.formats.text.source import Source
from ptmdb.formats.text.tables import Row, read_table
from ptmdb.search.methods.denovo.reads import Read

# Column names in small letters and digits only. The first that a table has is taken.
_SEQUENCE = (
    "denovopeptide predictions preds outputseq predictedsequence proforma peptidoform peptide "
    "sequence peptidesequence denovosequence peptides sequences seq"
)
_TITLE = "title spectrumtitle spectrumid spectrum scan scannum scannumber id featureid name"
_SCAN = "scan scannum scannumber scans"
_RUN = "sourcefile experimentname fraction"
_MZ = "precursormz mz mzdata"
_CHARGE = "precursorcharge charge z"
_SCORE = "alc score logprobs logprobabilities outputscore predictedscore"
_PERCENTS = "localconfidence aascore"
_LOGARITHMS = "tokenlogprobs predictedpositionscore"
_PROGRAMS = {
    "PEAKS": "alc localconfidence",
    "InstaNovo": "predictions preds",
    "DeepNovo": "outputseq predictedsequence",
    "Novor": "denovopeptide aascore",
}
_DEEPNOVO = {"C": "Carbamidomethyl", "M": "Oxidation", "N": "Deamidated", "Q": "Deamidated"}


class _Cells(dict[str, str]):
    def first(self, names: str) -> str:
        return next((self[name] for name in names.split() if name in self), "")


def read(source: Source, found: Predictions) -> None:
    """Read a table by its header. Without one, a row is a sequence, or a title and a sequence."""
    rows = read_table(found.path)
    header = next((row for row in rows[:50] if _is_header(row)), None)
    if header is None:
        for row, title, sequence in _unnamed(rows, source):
            with at_line(source, row.line):
                found.add(Prediction(title), [parse_sequence(sequence)])
        return
    names = [_bare(cell) for cell in header.cells]
    for program, marks in _PROGRAMS.items():
        if found.format == "sequence list" and set(marks.split()) & set(names):
            found.format = program
    body = [r for r in rows if r.line > header.line and r.cells != header.cells]
    for row in body:
        if row.cells[0].startswith("#") and len(row.cells) < len(names):
            continue
        with at_line(source, row.line):
            if len(row.cells) > len(names):
                raise ValueError(f"there are {len(row.cells)} cells under {len(names)} names")
            padded = row.cells + [""] * (len(names) - len(row.cells))
            cells = _Cells(zip(names, padded, strict=True))
            found.add(_spectrum(cells, found.format, row.line), list(_reads(cells, found.format)))


def _bare(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.lower())


def _is_header(row: Row) -> bool:
    named = [cell for cell in row.cells if _bare(cell) in _SEQUENCE.split()]
    if named == ["PEPTIDE"] or named == ["PEPTIDES"]:  # which are sequences too
        return any(_bare(cell) in _TITLE.split() for cell in row.cells)
    return bool(named) and not (row.separator == "" and row.cells[0].startswith(("#", ">")))


def _unnamed(rows: list[Row], source: Source) -> Iterator[tuple[Row, str, str]]:
    title = ""
    for row in rows:
        if row.cells[0].startswith(">"):  # as in FASTA
            title = (row.separator or " ").join(row.cells)[1:].strip()
        elif row.cells[0].startswith("#"):
            continue
        elif len(row.cells) > 2:
            raise source.error(
                "no column of sequences is named. Add a header such as title,sequence.", row.line
            )
        else:
            own = row.cells[0] if len(row.cells) == 2 else title
            yield row, own or f"line={row.line}", row.cells[-1]


def _spectrum(cells: _Cells, program: str, line: int) -> Prediction:
    title = cells.first(_TITLE)
    spectrum = Prediction(
        title or f"line={line}",
        precursor_mz=optional_mz(cells.first(_MZ)),
        charge=optional_charge(cells.first(_CHARGE)),
        retention_time=optional_number(cells.first("rtinseconds retentiontime")),
    )
    if program != "sequence list":
        spectrum.run = cells.first(_RUN)
    if (time := optional_number(cells.first("rt"))) is not None and program in ("PEAKS", "Novor"):
        spectrum.retention_time = time * (60 if program == "PEAKS" else 1)
    if scan := re.fullmatch(r"(?:.*[:=])?(\d{1,15})", cells.first(_SCAN)):
        # These two count a file's spectra, whatever they call the column.
        if program in ("InstaNovo", "DeepNovo"):
            spectrum.index = int(scan[1])
        else:
            spectrum.scan = int(scan[1])
    return spectrum


def _reads(cells: _Cells, program: str) -> Iterator[Read]:
    sequence = cells.first(_SEQUENCE)
    if program == "DeepNovo":
        sequence = re.sub("([CMNQ])mod", lambda m: f"{m[1]}[{_DEEPNOVO[m[1]]}]", sequence)
        sequence = sequence.replace(",", "")
    if sequence.lower() not in MISSING:
        confidences = [value / 100 for value in _numbers(cells.first(_PERCENTS), r"[\s;-]+")]
        confidences = confidences or _probabilities(cells.first(_LOGARITHMS))
        yield parse_sequence(sequence, optional_number(cells.first(_SCORE)), confidences)
    for name, beam in cells.items():
        if (rank := re.fullmatch(r"(?:predictions|preds)beam(\d+)", name)) and beam:
            score = cells.first(f"predictionslogprobabilitybeam{rank[1]} logprobsbeam{rank[1]}")
            tokens = f"predictionstokenlogprobabilitiesbeam{rank[1]} tokenlogprobsbeam{rank[1]}"
            if beam.lower() not in MISSING:
                confidences = _probabilities(cells.first(tokens))
                yield parse_sequence(beam, optional_number(score), confidences)


def _numbers(cell: str, between: str) -> list[float]:
    words = [] if cell.lower() in MISSING else re.split(between, cell.strip("[] "))
    return [-math.inf if word == "-inf" else number(word) for word in words if word]


def _probabilities(cell: str) -> list[float]:
    return [math.exp(min(value, 1)) for value in _numbers(cell, r"[\s,;]+")]
