"""The HTML report: one file that holds its own scripts, and asks the network for nothing."""

from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from plotly.offline import get_plotlyjs

from ptmdb.documents import blocks, evidence
from ptmdb.documents.contents import Contents, where
from ptmdb.formats.text import cells
from ptmdb.plots import comparison as comparison_plots
from ptmdb.plots import counts, whole
from ptmdb.reports import overview
from ptmdb.reports.comparisons.result import Comparison
from ptmdb.version import __version__

MOST_BYTES = 19_000_000  # most mail servers take 20 MB
_ROWS = 1000  # of a table
_NOVEL_SHIFTS, _VARIANTS = 16, 8  # that are shown with a spectrum
_WELL_PLACED = 0.01  # false localisation rate
_LONGEST = 5000  # characters of any text
_COMPARED = """gene accession protein_name from_residue residue position to_residue mass name
    log2_ratio low high adjusted_p_value protein_log2_ratio psms_a covering_a psms_b covering_b
    remark"""


def write(path: Path, contents: Contents) -> list[str]:
    """Write the report. Its tables and figures are halved until it fits in `MOST_BYTES`."""
    folder = files(__package__)
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_finalised,
    )
    template = environment.from_string((folder / "report.html").read_text("utf-8"))
    sources = {name: (folder / f"report.{name}").read_text("utf-8") for name in ("css", "js")}
    sources["plotly"] = get_plotlyjs()
    rows = _ROWS
    while True:
        text = template.render(_sections(contents, rows), sources=sources, version=__version__)
        encoded = text.encode(errors="replace")
        if len(encoded) <= MOST_BYTES or rows == 1:
            break
        rows //= 2
    path.write_bytes(encoded)
    return []


def _finalised(value: object) -> object:
    """Users' text, with no control characters and of bounded length. Markup is the report's own."""
    if type(value) is not str:
        return value
    return cells.without_controls(value if len(value) <= _LONGEST else f"{value[:_LONGEST]}…")


def _sections(contents: Contents, rows: int) -> dict[str, Any]:
    parts, reports = contents.overview, contents.reports
    peaks = reports["shifts"].to_pylist()
    novel = sorted((p for p in peaks if p["is_novel"]), key=lambda p: (-p["peptides"], -p["psms"]))
    confident = reports["substitutions"].filter(reports["substitutions"]["is_confident"])
    bins = overview.shift_histogram(contents.path, contents.scope, whole.BIN_WIDTH)
    runs = parts["runs"].slice(0, rows).to_pylist()
    named = where(reports["shifts"], [bool(peak["peak_id"]) for peak in peaks])
    return {
        "contents": contents,
        "checks": parts["checks"].to_pylist()[:rows],
        "rates": blocks.figure(counts.rates(runs)) if len(runs) > 1 else None,
        "runs": blocks.table(
            parts["runs"],
            "run experiment sample spectra psms identified shifted_psms precursor_tolerance "
            "fragment_tolerance",
            rows,
            psms="Identified",
        ),
        "histogram": (
            blocks.figure(whole.shifts(bins, reports["shifts"].slice(0, 5 * rows)))
            if bins.num_rows
            else None
        ),
        "shifts": blocks.table(
            named,
            "mass name kind psms peptides samples residue residue_share terminus q_value remark",
            rows,
        ),
        "strays": sum(peak["psms"] for peak in peaks if not peak["peak_id"]),
        "novel_count": len(novel),
        "novel": [
            evidence.novel_shift(contents, peak) for peak in novel[: _NOVEL_SHIFTS * rows // _ROWS]
        ],
        **_sites(contents, rows),
        "doubtful_variants": reports["substitutions"].num_rows - confident.num_rows,
        "variants": blocks.table(
            confident,
            "gene accession from_residue position to_residue psms reference_psms samples q_value "
            "is_one_nucleotide is_ambiguous dbsnp_id disease",
            rows,
        ),
        "variant_spectra": [
            evidence.variant(contents, row)
            for row in confident.slice(0, _VARIANTS * rows // _ROWS).to_pylist()
        ],
        "proteins": blocks.table(
            reports["proteins"],
            "gene accessions protein_name peptides unique_peptides psms shifted_psms coverage "
            "q_value is_contaminant",
            rows,
        ),
        "comparison": contents.comparison and _comparison(contents.comparison, rows),
    }


def _sites(contents: Contents, rows: int) -> dict[str, Any]:
    """The sites that pass both error rates come first."""
    sites = contents.reports["sites"]
    pairs = zip(
        *(sites[n].to_pylist() for n in ("q_value", "false_localisation_rate")), strict=True
    )
    is_sure = [
        None not in (q, flr) and q <= contents.q_value and flr <= _WELL_PLACED for q, flr in pairs
    ]
    order = sorted(range(len(is_sure)), key=lambda row: not is_sure[row])
    return {
        "sure_sites": sum(is_sure),
        "well_placed": _WELL_PLACED,
        "sites": blocks.table(
            sites.take(order) if order else sites,
            "gene accession residue position mass name psms covering_psms samples site_probability "
            "false_localisation_rate q_value is_known is_ambiguous is_contaminant remark",
            rows,
        ),
    }


def _comparison(found: Comparison, rows: int) -> dict[str, Any]:
    return {
        "summary": found.summary,
        "groups": found.groups,
        "notes": found.notes,
        "figures": [*map(blocks.figure, comparison_plots.figures(found).values())],
        "table": blocks.table(found.table, _COMPARED, rows),
    }
