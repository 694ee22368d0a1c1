"""The panels under the spectrum: sites, runner-ups, ions, and manual de novo sequencing."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

import streamlit as st

from ptmdb.dashboards.frame import charts, markup, tables, url
from ptmdb.dashboards.frame.data import Row
from ptmdb.dashboards.pages.spectrum import chains, selection
from ptmdb.plots import counts

if TYPE_CHECKING:
    from ptmdb.reports.spectrum import Interpretation, Spectrum


def show(spectrum: Spectrum, interpretation: Interpretation) -> None:
    panels = {
        "chains": ("Tag chains", chains.show),
        "sites": ("Site probabilities", _sites),
        "candidates": ("Candidates", _candidates),
        "ions": ("Ions", _ions),
        "denovo": ("Manual de novo", _de_novo),
    }
    if not chains.of(spectrum):
        del panels["chains"]
    if not spectrum.sites.num_rows:
        del panels["sites"]
    chosen = url.switch("Panel", "panel", {name: label for name, (label, _) in panels.items()})
    panels[chosen][1](spectrum, interpretation)


def picked(spectrum: Spectrum) -> list[int]:
    return sorted({int(i) for i in url.numbers("pick") if 0 <= i < len(spectrum.peaks.mz)})


def _try(spectrum: Spectrum, peptidoform: str) -> None:
    match = spectrum.match
    is_own = peptidoform in (match["peptidoform"], f"{match['peptidoform']}/{match['charge']}")
    url.reveal("chart-spectrum", psm=match["psm_id"], form=None if is_own else peptidoform)


def _sites(spectrum: Spectrum, _: Interpretation) -> None:
    sequence = spectrum.match["sequence"]
    shifts = {row["shift"]: row for row in spectrum.shifts.to_pylist()}
    sites = spectrum.sites.to_pylist()
    left, right = st.columns(2, gap="medium")
    with left:
        charts.show(counts.site_probabilities(sequence, list(shifts.values()), sites), "sites")
    names = ["N-term", *(f"{letter}{at}" for at, letter in enumerate(sequence, 1)), "C-term"]
    rows = [
        row | {"mass": shifts[row["shift"]]["mass"], "site": names[row["position"]]}
        for row in sorted(sites, key=lambda row: (row["shift"], -row["probability"]))
    ]

    def move(row: Row) -> None:
        moved = [
            (row["position"] if number == row["shift"] else shift["position"], shift["mass"])
            for number, shift in shifts.items()
        ]
        _try(spectrum, spectrum.spell(sequence, moved))

    with right:
        shown = "mass site probability"
        tables.show(rows, "site-probabilities", shown, actions={"Show": move}, lines=5)


def _candidates(spectrum: Spectrum, _: Interpretation) -> None:
    names = ("peptidoform", "charge", "raw_score", "is_decoy")
    best = {"rank": 1} | {name: spectrum.match[name] for name in names}
    tables.show(
        [best, *spectrum.runner_ups.to_pylist()],
        "candidates",
        actions={"Show": lambda row: _try(spectrum, f"{row['peptidoform']}/{row['charge']}")},
    )
    if spectrum.other_searches.num_rows:
        st.caption("The same spectrum in other searches:")
        shown = "method search_id peptidoform q_value is_decoy"
        tables.show(
            spectrum.other_searches, "other-searches", shown, actions={"Open": selection.open_row}
        )


def _ions(spectrum: Spectrum, interpretation: Interpretation) -> None:
    peaks = spectrum.peaks
    seen = [(ion.mz, ion.label, ion.peak) for ion in interpretation.ions if ion.peak is not None]
    seen += [(ion.mz, f"{ion.label} ({ion.kind})", ion.peak) for ion in interpretation.other_ions]
    rows = [
        {
            "ion": label,
            "mz": mz,
            "observed_mz": float(peaks.mz[peak]),
            "error": float(peaks.mz[peak] - mz),
            "error_ppm": float(1e6 * (peaks.mz[peak] / mz - 1)),
            "intensity": float(peaks.intensity[peak]),
        }
        for mz, label, peak in sorted(seen)
    ]
    labels = {"mz": ("Calculated m/z", "%.4f"), "error_ppm": ("Error (ppm)", "%+.1f")}
    tables.show(rows, "ions", labels=labels, empty="No ion of this peptidoform has a peak.")


def _de_novo(spectrum: Spectrum, _: Interpretation) -> None:
    mz = spectrum.peaks.mz.tolist()
    left, right = st.columns([5, 1])
    left.multiselect(
        "Peaks: click their tips in the plot, or choose them here",
        range(len(mz)),
        format_func=lambda peak: f"{mz[peak]:.4f}",
        placeholder="m/z",
        **url.bound("pick", picked(spectrum)),
    )
    with right:
        charge = url.choice("Their charge", "z", [1, 2, 3])
    chosen = [mz[peak] for peak in picked(spectrum)]
    if len(chosen) < 2:
        st.caption("Pick two peaks or more, to see each residue that fits between neighbours.")
        return
    fits = spectrum.gaps(chosen, charge)
    best: dict[float, str] = {}
    for fit in fits:
        name = f"[{fit['modification']}]" if fit["modification"] else ""
        best.setdefault(fit["from_mz"], fit["residue"] + name)
    spelt = [best.get(low, f"({(high - low) * charge:.3f})") for low, high in pairwise(chosen)]
    markup.facts({"Simplest sequence, by rising m/z (y ions read backwards)": " ".join(spelt)})
    tables.show(
        fits,
        "gaps",
        "from_mz to_mz gap residue modification error",
        empty="No residue fits, with or without one modification.",
    )
