"""What a FASTA header says: the accession, and whether the entry is a decoy."""

import re
from collections.abc import Container

_UNIPROT = r"(?:[OPQ]\d[A-Z\d]{3}\d|[A-NR-Z]\d(?:[A-Z][A-Z\d]{2}\d){1,2})(?:-\d+)?"
_DATABASES = "sp|tr|ref|gb|emb|dbj|pir|prf|tpg|tpe|tpd|lcl|generic|nxp|uniprot|swiss"
_FORMS = tuple(
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        # A lab's own mark in front, as in contam_sp|P02769|, stays with the accession.
        rf"(\w+[_-])?(?:gi\|\d+\|)?(?:{_DATABASES})\|+([^|]+)",
        r"(?:gi\|\d+\|)?pdb\|([^|]+)(\|\w+)?",
        r"gnl\|[^|]*\|([^|]+)",
        r"(gi\|\d+)",
        r"(ENS[A-Z]*\d+[^|]*)\|",  # GENCODE
        r"IPI:([^|]+)",
        rf"({_UNIPROT})\|",
        r"(?:sp|tr|nxp):([^|]+)",  # PEFF
    )
)
_WORDS = "decoy|reversed?|rev|random(?:ized)?|rnd|shuffled?|scrambled|xxx"
_PREFIX = re.compile(rf"(?:[a-z]+\|)?(?:#+(?:{_WORDS})#+|(?:{_WORDS})\d?[_:|-]+|##)", re.IGNORECASE)
_SUFFIX = re.compile(r"[_.-](?:decoy|reversed)(?:\||$)", re.IGNORECASE)
# These also name real proteins (REV_HV1H2 is HIV's Rev), so they count only beside their target.
_WEAK = re.compile(r"REV_(.+)|(.+)[_.-](?:[Rr]everse|REVERSE|rev|REV)")
_ENTRY_NAME = re.compile(r"REV_[A-Z\d]{3,5}")


def identifier(header: str) -> str:
    """The first word of a header. NCBI's nr joins headers with Ctrl-A."""
    return (header.partition("\x01")[0].split(maxsplit=1) or [""])[0]


def accession(word: str) -> str:
    """The accession in an identifier: P02769 in sp|P02769|ALBU_BOVIN. A bare one is its own."""
    if "|" in word or ":" in word:
        for form in _FORMS:
            if match := form.match(word):
                return "".join(match.groups(""))
    return word


def is_decoy(word: str, identifiers: Container[str]) -> bool:
    """Whether an identifier bears one of the usual marks of a decoy."""
    if (_PREFIX.match(word) and not _ENTRY_NAME.fullmatch(word)) or _SUFFIX.search(word):
        return True
    match = _WEAK.fullmatch(word)
    return match is not None and (match[1] or match[2]) in identifiers
