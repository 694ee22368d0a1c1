"""Tables that say which sample, condition and replicate each run is: plain, or SDRF."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ptmdb.formats.text.source import Source
from ptmdb.formats.text.tables import Row, read_table

_HEADER_WITHIN = 20  # rows, as a title or notes may stand above it
_SYNONYMS = {
    "run": "run runname file filename rawfile datafile spectrafile spectrumfile msrun",
    "sample": "sample samplename sampleid",
    "condition": "condition group treatment",
    "replicate": "bioreplicate biologicalreplicate biorep replicate rep",
    "batch": "batch block",
    "channel": "channel tmtchannel tmtlabel tmttag reporter",
    "mixture": "mixture plex tmtplex tmtset",
    "experiment": "experiment",
}
_SDRF = {
    "run": "commentdatafile",
    "sample": "sourcename",
    "replicate": "characteristicsbiologicalreplicate",
    "batch": "characteristicsbatch commentbatch commentsamplepreparationbatch",
    "channel": "commentlabel",
}
_SDRF_BLANKS = ("not available", "not applicable")


class SampleRow(NamedTuple):
    """What one row says. None is a column that the table lacks, and "" an empty cell."""

    line: int
    run: str | None = None
    sample: str | None = None
    condition: str | None = None
    replicate: str | None = None
    channel: str | None = None
    experiment: str | None = None
    batch: str | None = None
    mixture: str | None = None  # of a multiplexed run


def is_sdrf(header: Sequence[str]) -> bool:
    return {_SDRF["run"], _SDRF["sample"]} <= set(map(_bare, header))


def is_header(cells: Sequence[str]) -> bool:
    """Whether a row is a sample table's header: it names runs, samples or channels, and a label."""
    found = _columns(cells).keys() - {"mixture"}
    return (
        bool(found & {"run", "sample", "channel"})
        and len(found) > 1
        and found != {"run", "channel"}
    )


def read_samples(path: Path) -> list[SampleRow]:
    """The rows of a sample table."""
    source, rows = Source.of(path), read_table(path)
    start = next((i for i, row in enumerate(rows[:_HEADER_WITHIN]) if is_header(row.cells)), None)
    if start is None:
        raise source.error(
            "it has no header of a sample table. Name a column run (or sample), and at least one "
            "of sample, condition and replicate; or give an SDRF file.",
            rows[0].line,
        )
    header = rows[start].cells
    body = [row for row in rows[start + 1 :] if row.cells != header and row.cells[0][:1] != "#"]
    for row in body:
        if len(row.cells) > len(header):
            raise source.error(
                f"this row has {len(row.cells)} cells, and the header {len(header)}. "
                "Put quotes around a name that holds the separator.",
                row.line,
            )
    found = [_sdrf_row(header, row) if is_sdrf(header) else _row(header, row) for row in body]
    if not found:
        raise source.error("the table has a header and no rows. Add a row for each run.")
    return found


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _columns(header: Sequence[str]) -> dict[str, int]:
    names = list(map(_bare, header))
    places = {
        field: [names.index(word) for word in words.split() if word in names]
        for field, words in (_SDRF if is_sdrf(header) else _SYNONYMS).items()
    }
    return {field: found[0] for field, found in places.items() if found}


def _row(header: Sequence[str], row: Row) -> SampleRow:
    cells = row.cells + [""] * len(header)
    values = {field: cells[index] for field, index in _columns(header).items()}
    for field in values.keys() & {"replicate", "batch"}:  # a spreadsheet may have made 1.0 of 1
        values[field] = re.sub(r"^(\d+)[.,]0+$", r"\1", values[field])
    return SampleRow(row.line, **values)


def _sdrf_row(header: Sequence[str], row: Row) -> SampleRow:
    row = row._replace(cells=["" if c.lower() in _SDRF_BLANKS else c for c in row.cells])
    factors = [
        _term(cell)
        for name, cell in zip(header, row.cells, strict=False)
        if _bare(name).startswith("factorvalue") and cell
    ]
    found = _row(header, row)
    label = _term(found.channel or "")
    return found._replace(
        condition=" / ".join(factors), channel="" if "labelfree" in _bare(label) else label
    )


def _term(cell: str) -> str:
    """The name in an ontology term such as `NT=liver;AC=UBERON:0002107`."""
    named = re.search(r"(?:^|;)\s*NT=([^;]+)", cell)
    return named[1].strip() if named else cell
