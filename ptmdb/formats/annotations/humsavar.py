"""UniProt's index of human missense variants, `humsavar.txt`."""

import re

from ptmdb.formats.annotations.records import Annotations, KnownName, KnownVariant
from ptmdb.formats.text import decoding
from ptmdb.formats.text.source import Source
from ptmdb.search.chemistry.amino_acids import THREE_LETTERS

ROW = re.compile(r"(\S+)\s+(VAR_\d+)\s+p\.([A-Z][a-z]{2})(\d+)(\w+)\s+(\S+)\s+(rs\d+|-)\s*(.*)")
_LETTERS = {name: letter for letter, name in THREE_LETTERS.items()}


def read(source: Source) -> Annotations:
    found = Annotations()
    for number, line in enumerate(map(str.rstrip, decoding.lines(source)), 1):
        if not re.search(r"\sVAR_\d", line):
            continue
        row = ROW.search(line)
        if row is None:
            raise source.error(
                f"{decoding.quoted(line)} is not a whole row of humsavar. Download the file again.",
                number,
            )
        accession, variant_id, before, position, after, category, dbsnp, disease = row.groups()
        if (gene := line[: row.start()].strip()) not in ("", "-"):
            found.names.append(KnownName(accession, gene))
        if before not in _LETTERS or after not in _LETTERS:
            found.left_out += 1
            continue
        change = int(position), _LETTERS[before], _LETTERS[after]
        labels = (None if word in ("-", "") else word for word in (dbsnp, disease, category))
        found.variants.append(KnownVariant(accession, *change, variant_id, *labels))
    return found
