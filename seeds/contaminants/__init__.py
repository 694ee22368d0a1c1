"""Proteins that get into most samples: keratins, proteases, serum and markers. See NOTICE."""

from pathlib import Path


def fasta() -> Path:
    """The cRAP collection without its UPS standards. Each accession starts with `CON__`."""
    return Path(__file__).resolve().with_name("crap.fasta")
