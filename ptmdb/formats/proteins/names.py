"""The gene and the protein name in a FASTA header, as the usual databases write them."""

import re
from typing import NamedTuple

from ptmdb.formats.proteins import accessions

_GENES = tuple(
    map(
        re.compile,
        (
            r"\sGN=(\S+)",  # UniProt
            r"\\GName=\(?([^\s()]+)",  # PEFF
            r"\sgene_symbol:(\S+)",  # Ensembl
            r"^ENS[A-Z]*P\d\S*\|([^|\s]+)\|\d+$",  # GENCODE
            r"\[gene=([^]]+)\]",  # NCBI's coding sequences
            r"^\S+ (\S+) \[organism=.*\[GeneID=",  # NCBI Datasets
            r"\sGene_Symbol=(\w[^\s;]*)",  # IPI
            r"\| Symbols: (?!no symbol)([^\s,|]+)",  # TAIR
            r"^\S+ (\S+) SGDID:",  # SGD
            r"\slocus=([^\s;]+)",  # WormBase
            r"^\S+ ([a-z]{3}[A-Z]\d?) ",  # a bacterial gene, such as thrA, before its product
        ),
    )
)
_PROTEIN_NAMES = tuple(
    map(
        re.compile,
        (
            r"\\PName=\(((?:[^()]|\([^()]*\))+)\)",
            r"\\PName=([^\\]+)",
            r"\sdescription:(.+?)(?: \[Source:|$)",
            r"\[protein=(.+?)\](?: \[|$)",
            r"\sRecName: Full=([^;]+)",
            r"\| Symbols:[^|]*\|([^|]+)",
            r"\sGene_Symbol=\S+ (.+)",
        ),
    )
)
# Where free text gives way to fields, or to NCBI's [organism].
_FIELDS = re.compile(r"\s(?:\[?\w+=|\\\w+=|pep(?=\s(?:\w+\s)?\S+:)|SGDID:|\[[^][]+\]$)")
# A mnemonic and a species, as in G3P_HUMAN. Species have five letters, but for three old ones.
_ENTRY_NAME = re.compile(
    r"(?:^|\||\\ID=)([A-Z\d]{1,10}_(?:[A-Z9][A-Z]{2}[A-Z\d]{2}|RAT|PIG|PEA))\b"
)
_LONGEST_MNEMONIC = 5  # an unreviewed entry has its accession in that place


class Names(NamedTuple):
    """What a protein is called. Each is None where it is not stated."""

    gene: str | None
    protein_name: str | None
    entry_name: str | None  # UniProt's


def of_header(header: str) -> Names:
    header = header.partition("\x01")[0].strip()
    word = accessions.identifier(header)
    words = header[len(word) :]
    fields = _FIELDS.search(words)
    name = _first(_PROTEIN_NAMES, header) or words[: fields.start() if fields else None].strip()
    entry = _ENTRY_NAME.search(header if "\\ID=" in words else word)
    return Names(_first(_GENES, header), name or None, entry[1] if entry else None)


def mnemonic(entry_name: str | None) -> str | None:
    """ACTB for ACTB_HUMAN. It is often the gene's symbol, but not always: G3P_HUMAN is GAPDH."""
    word = (entry_name or "").partition("_")[0]
    return word if 0 < len(word) <= _LONGEST_MNEMONIC else None


def _first(patterns: tuple[re.Pattern[str], ...], header: str) -> str | None:
    for pattern in patterns:
        if found := pattern.search(header):
            return found[1].strip()
    return None
