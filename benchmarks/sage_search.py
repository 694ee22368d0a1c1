"""Sage's open or closed search of the spectra that against_sage.py has saved. Needs only sagepy.

Prints, as JSON, the seconds spent indexing, searching and rescoring, and the matches at 1% FDR.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from sagepy import core
from sagepy.core.fdr import lda_rescore_psms

CARBAMIDOMETHYL = {"C": "[UNIMOD:4]"}
SHIFTS = core.Tolerance(da=(-500.0, 200.0))  # ptmdb's range; Sage counts it the other way round
# What a user who knows the usual modifications would search.
CLOSED = core.Tolerance(ppm=(-10.0, 10.0))
VARIABLE = {"M": ["[UNIMOD:35]"], "[": ["[UNIMOD:1]"]}


def raw_spectra(saved: dict[str, np.ndarray]) -> list[core.RawSpectrum]:
    cuts = saved["offsets"][1:-1]
    masses, heights = (np.split(saved[name].astype("f4"), cuts) for name in ("mz", "intensity"))
    found = []
    for number, bits in enumerate(saved["charges"].tolist()):
        charge = bits.bit_length() - 1 if bits.bit_count() == 1 else None
        precursors = [core.Precursor(float(saved["precursor_mz"][number]), charge=charge)]
        peaks = masses[number], heights[number]
        found.append(core.RawSpectrum(0, str(number), float(peaks[1].sum()), precursors, *peaks))
    return found


def accepted(psms: list[core.Psm]) -> int:
    """The most targets for which (decoys + 1) / targets is at most 1%, as ptmdb counts."""
    psms = sorted(psms, key=lambda psm: psm.sage_feature.discriminant_score, reverse=True)
    targets = np.cumsum([not psm.decoy for psm in psms])
    decoys = np.arange(1, len(psms) + 1) - targets
    return int(targets[100 * (decoys + 1) <= targets].max(initial=0))


def main(spectra: str, fasta: str, width: str, unit: str, threads: str, kind: str) -> None:
    window, variable = (SHIFTS, {}) if kind == "open" else (CLOSED, VARIABLE)
    raw, proteins = raw_spectra(dict(np.load(spectra))), Path(fasta).read_text()
    began = time.perf_counter()
    trypsin = core.EnzymeBuilder(2, 7, 50, "KR", "P", c_terminal=True, semi_enzymatic=False)
    configuration = core.SageSearchConfiguration(
        proteins, 16384, trypsin, static_mods=CARBAMIDOMETHYL, variable_mods=variable
    )
    database = configuration.generate_indexed_database()
    prepare = core.SpectrumProcessor(150, deisotope=unit == "ppm").process
    scorer = core.Scorer(
        window,
        core.Tolerance(**{unit.lower(): (-float(width), float(width))}),
        min_matched_peaks=4,
        min_isotope_err=0,
        max_isotope_err=0 if kind == "open" else 2,
        annotate_matches=False,
        score_type=core.scoring.ScoreType("hyperscore"),
        max_fragment_charge=None,
        static_mods=CARBAMIDOMETHYL,
        variable_mods=variable,
    )
    ranked = scorer.score_collection_psm(database, [*map(prepare, raw)], int(threads))
    best = [psms[0] for psms in ranked.values() if psms]
    lda_rescore_psms(best, window)
    print(json.dumps({"seconds": time.perf_counter() - began, "accepted": accepted(best)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
