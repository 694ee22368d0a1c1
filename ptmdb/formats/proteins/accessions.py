"""What a FASTA header says: the accession, and whether it is a decoy's or a contaminant's."""

import re
from collections import Counter

_UNIPROT = r"(?:[OPQ]\d[A-Z\d]{3}\d|[A-NR-Z]\d(?:[A-Z][A-Z\d]{2}\d){1,2})(?:-\d+)?"
_DATABASES = "sp|tr|ref|gb|emb|dbj|pir|prf|tpg|tpe|tpd|lcl|generic|nxp|uniprot|swiss"
_IDENTIFIER_PATTERNS = tuple(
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
_MARK = re.compile(
    rf"^#+(?:(?:{_WORDS})#+)?|(?:^|(?<=^sp\|)|(?<=^tr\|))(?:{_WORDS})\d?[_:|-]+"
    r"|[_.-](?:decoy|reversed?|rev)(?=\||$)",
    re.IGNORECASE,
)
_UNMISTAKABLE = re.compile("decoy|xxx|###|reversed|shuffled", re.IGNORECASE)
# As MaxQuant (CON__), FragPipe (contam_) and others mark contaminants.
_CONTAMINANT = re.compile("^con(?:t|tam|taminant)?_+", re.IGNORECASE)


def identifier(header: str) -> str:
    """The first word of a header. NCBI's nr joins headers with Ctrl-A."""
    return (header.partition("\x01")[0].split(maxsplit=1) or [""])[0]


def accession(word: str) -> str:
    """The accession in an identifier: P02769 in sp|P02769|ALBU_BOVIN. A bare one is its own."""
    if "|" in word or ":" in word:
        for pattern in _IDENTIFIER_PATTERNS:
            if match := pattern.match(word):
                return "".join(match.groups(""))
    return word


def uniprot_accession(accession: str) -> str | None:
    """P02769 for that accession, for its isoform P02769-2 and for CON__P02769. Otherwise None."""
    pattern = rf"(?:NX_)?({_UNIPROT})(?:[.~]\d+)?"
    match = re.fullmatch(pattern, without_contaminant_mark(accession))
    return match[1].partition("-")[0] if match else None


def unmarked(word: str) -> str:
    """A decoy's identifier without its decoy prefix or suffix."""
    return _MARK.sub("", word, count=1)


def is_contaminant(accession: str) -> bool:
    """Whether an accession is marked as a contaminant's."""
    return bool(_CONTAMINANT.match(accession))


def without_contaminant_mark(accession: str) -> str:
    """P02769 for CON__P02769."""
    return _CONTAMINANT.sub("", accession)


def decoys(words: list[str]) -> list[bool | None]:
    """Whether each identifier is a decoy's, or None if it only resembles one.

    Real proteins have the same words in their names (REV_HV1H2, Rev-erbA, Reverse_transcriptase).
    So an ambiguous prefix or suffix counts only if the paired target is present, if it is attached
    to a database identifier, or if many entries have it.
    """
    marks = [_MARK.search(word) for word in words]
    uses = Counter(mark[0] for mark in marks if mark)
    known = {*words, *map(accession, words)} if uses else set()

    def classify(word: str, mark: re.Match[str]) -> bool | None:
        rest = word[: mark.start()] + word[mark.end() :]
        is_sure = (
            _UNMISTAKABLE.search(mark[0])
            or rest in known
            or (accession(rest) != rest and mark.start() <= len("sp|"))
            or uses[mark[0]] >= max(10, len(words) / 4)
        )
        return True if is_sure else None

    return [classify(w, mark) if mark else False for w, mark in zip(words, marks, strict=True)]
