"""The novel shifts and variants of the HTML report, each with its best spectrum."""

from dataclasses import replace
from typing import Any

import numpy as np

from ptmdb.documents import blocks
from ptmdb.documents.contents import Contents, Row
from ptmdb.errors import PtmdbError
from ptmdb.plots import counts, whole
from ptmdb.reports import selections, spectrum, tables, wording

_CANDIDATES = 10  # of the best matches, among which the clearest is drawn
_LISTED = 5
_MOST_PEAKS = 1500  # the highest of a spectrum
_FURTHER = (
    ("Formulas that fit", "formulas", "formula adduct_mass mass_error replaced_mass"),
    ("Diagnostic ions", "ions", "mz share_with share_without"),
    ("Neutral losses", "losses", "loss lost_from share_with share_without"),
    ("Shifts that derive from it", "family", "mass name psms peptides"),
)


def novel_shift(contents: Contents, peak: Row) -> dict[str, Any]:
    parts = tables.peak(contents.path, peak["peak_id"], contents.scope, with_samples=False)
    residues = parts["residues"].to_pylist()[:8]
    facts = {
        "q-value": wording.number(peak["q_value"], ".2g"),
        "Peptides": f"{peak['peptides']:,}",
        "Spectra": f"{peak['psms']:,}",
        "Samples": f"{peak['samples']:,}",
        "Elutes after the unshifted peptide by": wording.number(peak["rt_offset"], "+.0f", "s"),
        "Motif": peak["motif"],
    }
    return {
        "title": f"{peak['mass']:+.4f} ± {peak['tolerance']:.4f} Da",
        "verdict": peak["verdict"] or peak["remark"],
        "facts": {name: value for name, value in facts.items() if value},
        "residues": blocks.figure(counts.residue_shares(residues)) if residues else None,
        "tables": {
            title: blocks.table(parts[part], names, _LISTED)
            for title, part, names in _FURTHER
            if parts[part].num_rows
        },
        **_spectra(contents, {"peak_id": peak["peak_id"]}),
    }


def variant(contents: Contents, row: Row) -> dict[str, Any]:
    change = f"{row['from_residue']}{row['position']}{row['to_residue']}"
    return {
        "title": f"{row['gene'] or row['accession']} {change}",
        **_spectra(contents, {"substitution_id": row["substitution_id"]}),
    }


def _spectra(contents: Contents, criteria: Row) -> dict[str, Any]:
    """The best matches, and a figure of the first that has no other shift, if there is one."""
    best = selections.matches(contents.path, criteria, contents.scope, _CANDIDATES).rows
    names = "peptidoform charge genes run scan q_value"
    names = names.replace("scan", "title") if best["scan"].null_count else names
    found = {"best": blocks.table(best.slice(0, _LISTED), names, _LISTED), "spectrum": None}
    shown = None
    for psm_id in best["psm_id"].to_pylist():
        one = spectrum.load(contents.path, psm_id)
        if len(one.peaks.mz) and (shown is None or one.shifts.num_rows == 1):
            shown = one
            if one.shifts.num_rows == 1:
                break
    if shown is None:
        return found
    kept = np.sort(np.argsort(-shown.peaks.intensity, kind="stable")[:_MOST_PEAKS])
    peaks = shown.peaks._replace(mz=shown.peaks.mz[kept], intensity=shown.peaks.intensity[kept])
    try:
        drawn = whole.spectrum(replace(shown, peaks=peaks), with_mirror=True)
    except PtmdbError:  # an imported peptide with a letter that has no mass
        return found
    return found | {"spectrum": blocks.figure(drawn)}
