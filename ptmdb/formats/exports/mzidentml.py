"""mzIdentML 1.2."""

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
    Q_VALUE,
    cv_param,
    head,
    modification_param,
    optional_cv_param,
    pass_threshold,
    settings,
    user_param,
)
from ptmdb.formats.results.sites import SITE_PROBABILITY


class _Sequences:
    """The proteins, peptides and evidence, which the file lists before the results."""

    def __init__(self, peptides: IO[str], evidence: IO[str]) -> None:
        self.proteins: dict[tuple[int, str, int | None], int] = {}
        self._peptides, self._evidence = peptides, evidence
        self._written: set[bytes] = set()

    def peptide(self, match: Match) -> str:
        sequence = element("PeptideSequence", match.row["sequence"])
        content = sequence + "".join(map(_modification, match.modifications()))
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
        out.write("</SequenceCollection>\n" + settings(selection) + "<AnalysisData>\n")
        results.seek(0)
        shutil.copyfileobj(results, out)
        out.write("</AnalysisData>\n</DataCollection>\n</MzIdentML>\n")


def _modification(shift: Shift) -> str:
    mass = round(shift.mass, 6)
    return element(
        "Modification",
        modification_param(shift),
        location=shift.position,
        monoisotopicMassDelta=mass,
    )


def _result(match: Match, sequences: _Sequences, threshold: float) -> str:
    row, peptide = match.row, sequences.peptide(match)
    references = [sequences.evidence(match, peptide, place) for place in match.places]
    localised = [
        s for s in match.shifts if s.position is not None and s.site_probability is not None
    ]
    item = element(
        "SpectrumIdentificationItem",
        *(element("PeptideEvidenceRef", peptideEvidence_ref=name) for name in references),
        optional_cv_param(*Q_VALUE, row["q_value"]),
        optional_cv_param("MS:1002351", "PSM-level local FDR", row["pep"]),
        optional_cv_param("MS:1001121", "number of matched peaks", row["matched_peaks"]),
        user_param("ptmdb:score", row["score"]),
        *(
            user_param(SITE_PROBABILITY, f"{s.position}:{s.site_probability:.6g}")
            for s in localised
        ),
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
