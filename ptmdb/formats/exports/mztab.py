"""mzTab 1.0, as a summary of identifications."""

from collections.abc import Iterator
from pathlib import Path
from typing import IO

from ptmdb.formats.exports.matches import Match, Place, Selection, Shift, fixed_masses, named_fixed
from ptmdb.formats.text import cells
from ptmdb.version import __version__

_ENGINE = f"[, , ptmdb, {__version__}]"
_SCORES = {
    "score": "[, , ptmdb:score, ]",
    "q_value": "[MS, MS:1002354, PSM-level q-value, ]",
    "pep": "[MS, MS:1002351, PSM-level local FDR, ]",
}
_COLUMNS = (
    *("sequence", "PSM_ID", "accession", "unique", "database", "database_version", "search_engine"),
    *(f"search_engine_score[{number}]" for number in range(1, len(_SCORES) + 1)),
    *("modifications", "retention_time", "charge", "exp_mass_to_charge", "calc_mass_to_charge"),
    *("spectra_ref", "pre", "post", "start", "end", "opt_global_cv_MS:1002217_decoy_peptide"),
    *(
        f"opt_global_{name}"
        for name in ("spectrum_title", "scan", "peptidoform", "experiment", "sample")
    ),
)


def write(out: IO[str], selection: Selection, scratch: Path) -> None:
    """Write a row for each place of each match."""
    out.writelines(f"MTD\t{name}\t{value}\n" for name, value in _metadata(selection))
    out.write("\n" + "\t".join(("PSH", *_COLUMNS)) + "\n")
    numbers = {run.run_id: number for number, run in enumerate(selection.runs, 1)}
    for match in selection.matches:
        for row in _rows(match, numbers[match.run.run_id]):
            out.write("\t".join(("PSM", *map(_cell, row))) + "\n")


def _metadata(selection: Selection) -> Iterator[tuple[str, str]]:
    yield from (("mzTab-version", "1.0.0"), ("mzTab-mode", "Summary"))
    yield "mzTab-type", "Identification"
    yield "description", f"Matches with a q-value up to {selection.q_value:g}"
    yield "software[1]", _ENGINE
    for number, score in enumerate(_SCORES.values(), 1):
        yield f"psm_search_engine_score[{number}]", score
    # The file has one list for all runs. Every row names its own fixed modifications as well.
    first, *others = (set(fixed_masses(run.search.fixed).items()) for run in selection.runs)
    shared = sorted(first.intersection(*others))
    for number, (site, mass) in enumerate(shared, 1):
        entry = named_fixed(mass).entry
        named = entry and f"[UNIMOD, {entry.accession}, {entry.name}, ]"
        yield f"fixed_mod[{number}]", named or f"[CHEMMOD, CHEMMOD:{mass:+.6f}, , ]"
        yield f"fixed_mod[{number}]-site", site
    if not shared:
        yield "fixed_mod[1]", "[MS, MS:1002453, No fixed modifications searched, ]"
    yield "variable_mod[1]", "[MS, MS:1001460, unknown modification, ]"
    for number, run in enumerate(selection.runs, 1):
        yield f"ms_run[{number}]-format", "[MS, {}, {}, ]".format(*run.file_format)
        yield f"ms_run[{number}]-location", run.location
        yield f"ms_run[{number}]-id_format", "[MS, {}, {}, ]".format(*run.id_format)


def _rows(match: Match, run: int) -> Iterator[tuple[object, ...]]:
    row = match.row
    modifications = ",".join(map(_modification, match.modifications()))
    is_unique = int(len({place.accession for place in match.places}) == 1)
    for accession, _, start, before, after in match.places or [Place("")]:
        yield (
            *(row["sequence"], row["psm_id"], accession, is_unique if accession else None),
            *(match.run.search.database, None, _ENGINE, *(row[name] for name in _SCORES)),
            *(modifications, row["retention_time"], row["charge"], row["precursor_mz"]),
            *(match.calculated_mz, f"ms_run[{run}]:{match.spectrum_id}", before, after),
            *(start, start and start + len(row["sequence"]) - 1, int(row["is_decoy"])),
            *(row[name] for name in ("title", "scan", "peptidoform", "experiment", "sample")),
        )


def _modification(shift: Shift) -> str:
    entry = shift.entry
    identifier = entry.accession if entry else f"CHEMMOD:{shift.mass:+.6f}"
    if shift.position is None:
        return f"{'|'.join(map(str, shift.ambiguous_sites)) or 'null'}-{identifier}"
    if shift.site_probability is None:
        return f"{shift.position}-{identifier}"
    probability = f"[MS, MS:1001876, modification probability, {shift.site_probability:.6f}]"
    return f"{shift.position}{probability}-{identifier}"


def _cell(value: object) -> str:
    if value is None or value == "":
        return "null"
    return f"{value:.12g}" if isinstance(value, float) else cells.unquoted_cell(str(value))
