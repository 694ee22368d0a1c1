"""Modified residues and single-residue variants in PEFF headers."""

import re
from collections.abc import Iterator

from ptmdb.formats.annotations import records
from ptmdb.formats.annotations.records import Annotations, KnownSite, KnownVariant
from ptmdb.formats.proteins import accessions
from ptmdb.formats.text import decoding
from ptmdb.formats.text.source import Source

_KEY = re.compile(r"\s\\([\w-]+)=")
_MODIFIED = ("ModRes", "ModResPsi", "ModResUnimod")


def read(source: Source) -> Annotations:
    entries: list[tuple[int, str, list[str]]] = []
    for number, line in enumerate(map(str.rstrip, decoding.lines(source)), 1):
        if line.startswith(">"):
            entries.append((number, line[1:], []))
        elif entries and not line.startswith(("#", ";")):
            entries[-1][2].extend(line.upper().split())
    found = Annotations()
    for number, header, pieces in entries:
        try:
            _add(found, header, "".join(pieces))
        except ValueError as error:
            raise source.error(f"{error} Correct the header.", number) from None
    return found


def _add(found: Annotations, header: str, sequence: str) -> None:
    accession = accessions.accession(accessions.identifier(header))
    # neXtProt's NX_P11171-1 is searched under that name or UniProt's.
    owners = dict.fromkeys([accession, accession.removeprefix("NX_")])
    parts = _KEY.split(header)
    for key, value in zip(parts[1::2], parts[2::2], strict=True):
        if key == "VariantComplex":
            found.left_out += sum(1 for _ in _items(value))
        if key not in (*_MODIFIED, "VariantSimple"):
            continue
        for places, first, *more in _items(value):
            for place in places.rpartition(":")[2].split(","):  # an item may start with its id
                position = int(place) if place.strip().isdecimal() else 0
                is_variant = key == "VariantSimple"
                if not 1 <= position <= len(sequence) or (is_variant and not _is_residue(first)):
                    found.left_out += 1
                    continue
                residue = sequence[position - 1]
                for owner in owners:
                    if is_variant:
                        dbsnp = records.dbsnp_id(" ".join(more))
                        variant = KnownVariant(owner, position, residue, first, None, dbsnp)
                        found.variants.append(variant)
                    else:
                        name = more[0] if more else first
                        found.sites.append(KnownSite(owner, position, residue, name, first))


def _is_residue(word: str) -> bool:
    return len(word) == 1 and word.isalpha()


def _items(value: str) -> Iterator[list[str]]:
    """The fields of each `(a|b|c)`. A name may hold brackets of its own, or escaped ones."""
    depth = 0
    fields = [""]
    for token in re.findall(r"\\.|[()|]|[^\\()|]+", value):
        depth += (token == "(") - (token == ")")
        if (token, depth) == ("(", 1):
            fields = [""]
        elif (token, depth) == (")", 0):
            if len(fields) < 2:
                raise ValueError(f"{decoding.quoted(fields[0])} lacks a position or a value.")
            yield fields
        elif (token, depth) == ("|", 1):
            fields.append("")
        else:
            fields[-1] += token.removeprefix("\\")
    if depth:
        raise ValueError(f"the brackets of {decoding.quoted(value)} do not pair.")
