"""Three real runs of bovine albumin, and proteins to search them against. See NOTICE."""

from pathlib import Path

_FOLDER = Path(__file__).resolve().parent


def runs() -> list[Path]:
    """The runs: Orbitrap survey scans and ion-trap fragments."""
    return sorted(_FOLDER.glob("*.mzML.gz"))


def fasta() -> Path:
    """Standards and contaminants, among the proteins of a bacterium that is not in the samples."""
    return _FOLDER / "standards.fasta.gz"
