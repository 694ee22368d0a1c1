"""What annotation files hold, and what their readers share."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ptmdb.seeds.reference import Modification


class KnownSite(NamedTuple):
    """A modified residue that a database annotates. Positions count from 1."""

    accession: str
    position: int
    residue: str | None
    description: str
    term: str = ""  # UNIMOD:21 or MOD:00046, where the file gives one


class KnownVariant(NamedTuple):
    """A single-residue variant that a database annotates. Positions count from 1."""

    accession: str
    position: int
    from_residue: str
    to_residue: str
    variant_id: str | None = None
    dbsnp_id: str | None = None
    disease: str | None = None
    category: str | None = None


class KnownName(NamedTuple):
    """What a database calls a protein."""

    accession: str
    gene: str | None
    protein_name: str | None = None
    entry_name: str | None = None


@dataclass
class Annotations:
    """The content of one file."""

    modifications: list[Modification] = field(default_factory=list)
    sites: list[KnownSite] = field(default_factory=list)
    variants: list[KnownVariant] = field(default_factory=list)
    names: list[KnownName] = field(default_factory=list)
    left_out: int = 0  # features that are not one residue at a known place, or have no mass


def dbsnp_id(note: str) -> str | None:
    """The first dbSNP identifier, such as rs123, in a note."""
    found = re.search(r"\brs\d+\b", note)
    return found[0] if found else None


def diseases(note: str, names: Mapping[str, str]) -> str | None:
    """The diseases that a UniProt variant's note names, as in `In FA7D; dbSNP:rs1`.

    `names` maps the acronyms of the entry's diseases to their full names. An entry that was cut
    down to its features has none, so then a bare acronym counts too.
    """
    found = []
    for part in note.rstrip(".").split(";"):
        clause = re.match(r"\s*(?:in|(?:risk factor for|associated with)) (.+)", part, re.I)
        for word in re.split(r", | and ", clause[1]) if clause else ():
            if word in names:
                found.append(f"{names[word]} ({word})")
            elif not names and re.fullmatch(r"[A-Z][A-Z\d-]+", word):
                found.append(word)
    return "; ".join(dict.fromkeys(found)) or None
