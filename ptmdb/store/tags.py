"""The 3-mer tags of proteins, stored once for each position and shared by all digests."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from duckdb import DuckDBPyConnection

from ptmdb.store import rows

# Part of the store's format: a tag's id is its three letters as a number in this base.
_ALPHABET = "ACDEFGHKLMNOPQRSTUVWY"
_BASE = len(_ALPHABET)
_NO_RESIDUE = _BASE  # X, B, Z, a stop, or the gap between two proteins
_DIGITS = np.full(256, _NO_RESIDUE, np.uint8)
_DIGITS[list(_ALPHABET.encode())] = np.arange(_BASE)
_DIGITS[[ord("I"), ord("J")]] = _ALPHABET.index("L")


def add_spellings(connection: DuckDBPyConnection) -> None:
    """Fill the table that spells out each tag id."""
    spellings = ["".join(letters) for letters in product(_ALPHABET, repeat=3)]
    rows.insert(connection, "tags", {"tag_id": np.arange(len(spellings)), "tag": spellings})


def add_tags(connection: DuckDBPyConnection, first_id: int, sequences: Sequence[str]) -> None:
    """Store, in order of tag, the tags of new proteins with consecutive ids."""
    text = "*".join([*sequences, "*"]).encode("ascii", errors="replace")
    digits = _DIGITS[np.frombuffer(text, np.uint8)]
    spans = np.array([len(sequence) + 1 for sequence in sequences], np.int64)
    starts = np.cumsum(spans) - spans
    owners = np.repeat(np.arange(len(sequences), dtype=np.int32), spans)
    # One first letter at a time, which sorts a tenth of the rows at most.
    for letter in range(_BASE):
        places = np.flatnonzero(digits == letter)
        second, third = digits[places + 1], digits[places + 2]
        whole = (second != _NO_RESIDUE) & (third != _NO_RESIDUE)
        ids = ((letter * _BASE + second.astype(np.int16)) * _BASE + third)[whole]
        places = places[whole]
        proteins = owners[places]
        positions = (places - starts[proteins] + 1).astype(np.int32)
        order = np.argsort(ids, kind="stable")
        rows.insert(
            connection,
            "protein_tags",
            {
                "tag_id": ids[order],
                "protein_id": proteins[order] + first_id,
                "position": positions[order],
            },
        )
