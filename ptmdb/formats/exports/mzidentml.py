"""mzIdentML 1.2.

A position has one `Modification`, with the sum of its masses. A shift without a position is written
at one that it may have, as readers fail otherwise, and its site score lists them all.
"""

import hashlib
import shutil
from contextlib import ExitStack
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

from ptmdb.formats.exports.markup import element, escaped, opening
from ptmdb.formats.exports.matches import (
    Match,
    Place,
    Selection,
    Shift,
)
from ptmdb.formats.exports.mzidentml_settings import (
    cv_param,
    head,
    modification_param,
    optional_cv_param,
    pass_threshold,
    settings,
    user_param,
)
from ptmdb.formats.exports.sites import Site, summed
from ptmdb.formats.results.mzidentml_peptides import MODIFICATION_INDEX, SITE_SCORE
from ptmdb.formats.results.sites import SITE_PROBABILITY, UNPLACED

_LOCALISED = 0.75  # the customary probability for a site to pass (Olsen et al. 2006, Cell 127:635)


class _Sequences:
    """The proteins, peptides and evidence, which the file lists before the results."""

    def __init__(self, peptides: IO[str], evidence: IO[str]) -> None:
        self.proteins: dict[tuple[int, str, int | None], int] = {}
        self._peptides, self._evidence = peptides, evidence
        self.localised: set[int] = set()  # the searches that have site scores
        self._written: set[bytes] = set()

    def peptide(self, sequence: str, modifications: list[Site]) -> str:
        content = element("PeptideSequence", sequence)
        content += "".join(_modification(one, n) for n, one in enumerate(modifications, 1))
        name, is_new = self._id("PEP", content)
        if is_new:
            self._peptides.write(element("Peptide", content, id=name))
        return name

    def evidence(self, match: Match, peptide: str, place: Place) -> str:
        key = match.run.search.database_id, place.accession, place.protein_id
        protein = self.proteins.setdefault(key, len(self.proteins) + 1)
        name, is_new = self._id("PE", f"{peptide} {protein} {place.start}")
        if is_new:
            entry = element(
                "PeptideEvidence",
                id=name,
                peptide_ref=peptide,
                dBSequence_ref=f"DBS_{protein}",
                start=place.start,
                end=place.start and place.start + len(match.row["sequence"]) - 1,
                pre=place.before,
                post=place.after,
                isDecoy=match.row["is_decoy"],
            )
            self._evidence.write(entry)
        return name

    def _id(self, kind: str, content: str) -> tuple[str, bool]:
        digest = hashlib.blake2b(content.encode(), digest_size=10).digest()
        is_new = digest not in self._written
        self._written.add(digest)
        return f"{kind}_{digest.hex()}", is_new


def write(out: IO[str], selection: Selection, scratch: Path) -> None:
    """Write the matches. The sections wait in files under `scratch` until their turn."""
    with ExitStack() as stack:
        peptides, evidence, results = (
            stack.enter_context(TemporaryFile("w+", encoding="utf-8", newline="", dir=scratch))
            for _ in range(3)
        )
        sequences = _Sequences(peptides, evidence)
        for search_id, matches in groupby(selection.matches, lambda m: m.run.search.search_id):
            results.write(opening("SpectrumIdentificationList", id=f"SIL_{search_id}"))
            results.writelines(_result(match, sequences, selection.q_value) for match in matches)
            results.write(cv_param("MS:1002439", "final PSM list"))
            results.write("</SpectrumIdentificationList>\n")
        out.write(head() + "<SequenceCollection>\n")
        known = selection.sequences({key[2] for key in sequences.proteins if key[2] is not None})
        for (database, accession, protein_id), number in sequences.proteins.items():
            residues = known.get(protein_id or 0, "").replace("*", "X")
            out.write(
                element(
                    "DBSequence",
                    residues and element("Seq", escaped(residues)),
                    id=f"DBS_{number}",
                    accession=accession,
                    searchDatabase_ref=f"DB_{database}",
                    length=len(residues) or None,
                )
            )
        for section in (peptides, evidence):
            section.seek(0)
            shutil.copyfileobj(section, out)
        out.write(
            "</SequenceCollection>\n"
            + settings(selection, sequences.localised)
            + "<AnalysisData>\n"
        )
        results.seek(0)
        shutil.copyfileobj(results, out)
        out.write("</AnalysisData>\n</DataCollection>\n</MzIdentML>\n")


def _modification(site: Site, index: int) -> str:
    return element(
        "Modification",
        modification_param(site.entry, site.mass, site.names),
        # OpenMS drops a terminal entry that is on a residue, but then takes the mass from this.
        modification_param(None, site.mass) if site.is_entry_terminal else "",
        cv_param(*MODIFICATION_INDEX, index),
        location=site.position,
        monoisotopicMassDelta=round(site.mass, 6),
    )


def _all_placed(match: Match) -> list[Shift]:
    """The modifications, with each unplaced one at the first free position that it may have."""
    anywhere = tuple(range(1, len(match.row["sequence"]) + 1))
    found: list[Shift] = []
    for shift in match.modifications():
        if shift.position is None:
            possible, taken = shift.ambiguous_sites or anywhere, {one.position for one in found}
            first = min(possible, key=lambda at: at in taken)
            shift = shift._replace(position=first, site_probability=None, ambiguous_sites=possible)
        found.append(shift)
    return found


def _site_scores(parts: list[Shift], written: list[Site]) -> tuple[list[str], list[str]]:
    """The standard's site scores, and parameters that keep apart the masses summed at a site."""
    indexes = {one.position: index for index, one in enumerate(written, 1)}
    standard, own = [], []
    for position, mass, probability, _, _, tied in parts:
        if tied:
            own.append(user_param(UNPLACED, f"{position}:{mass:.6f}"))
            probability = 1 / len(tied)
        elif probability is not None:
            own.append(user_param(SITE_PROBABILITY, f"{position}:{probability:.6g}"))
        if probability is not None and position is not None and position in indexes:
            places = "|".join(map(str, tied or [position]))
            passes = str(probability >= _LOCALISED).lower()
            score = f"{indexes[position]}:{probability:.6f}:{places}:{passes}"
            standard.append(cv_param(*SITE_SCORE, score))
    return standard, own


def _result(match: Match, sequences: _Sequences, threshold: float) -> str:
    row, parts = match.row, _all_placed(match)
    written = summed(row["sequence"], parts)
    peptide = sequences.peptide(row["sequence"], written)
    places = match.places or [Place("unknown")]
    references = [sequences.evidence(match, peptide, place) for place in places]
    site_scores, own = _site_scores(parts, written)
    if site_scores:
        sequences.localised.add(match.run.search.search_id)
    item = element(
        "SpectrumIdentificationItem",
        *(element("PeptideEvidenceRef", peptideEvidence_ref=name) for name in references),
        optional_cv_param("MS:1002354", "PSM-level q-value", row["q_value"]),
        optional_cv_param("MS:1002351", "PSM-level local FDR", row["pep"]),
        optional_cv_param("MS:1001121", "number of matched peaks", row["matched_peaks"]),
        optional_cv_param("MS:1001153", "search engine specific score", row["score"]),
        *site_scores,
        user_param("ptmdb:score", row["score"]),
        *own,
        id=f"SII_{row['psm_id']}",
        rank=1,
        chargeState=row["charge"],
        experimentalMassToCharge=row["precursor_mz"],
        calculatedMassToCharge=match.calculated_mz,
        peptide_ref=peptide,
        passThreshold=row["q_value"] is not None and row["q_value"] <= pass_threshold(threshold),
    )
    return element(
        "SpectrumIdentificationResult",
        item,
        cv_param("MS:1000796", "spectrum title", row["title"]),
        optional_cv_param("MS:1001115", "scan number(s)", row["scan"]),
        optional_cv_param("MS:1000016", "scan start time", row["retention_time"], "s"),
        id=f"SIR_{row['psm_id']}",
        spectrumID=match.spectrum_id,
        spectraData_ref=f"SD_{match.run.run_id}",
    )
