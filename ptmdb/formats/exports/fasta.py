"""Variant proteins as FASTA, to be searched beside the reference ones."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import IO, NamedTuple

from ptmdb.formats.text import cells

_WIDTH = 60


class Substitution(NamedTuple):
    """A row of `substitutions`."""

    protein_id: int
    accession: str
    position: int
    from_residue: str
    to_residue: str
    psms: int
    is_confident: bool
    dbsnp_id: str | None
    seen_with: str | None  # others on the same spectrum, as in `A12T K15E`

    @property
    def name(self) -> str:
        return f"{self.from_residue}{self.position}{self.to_residue}"


def write(out: IO[str], substitutions: Iterable[Substitution], sequences: dict[int, str]) -> int:
    """Write the variants of substitutions that come protein by protein, and return how many."""
    written = 0
    for protein_id, group in groupby(substitutions, lambda one: one.protein_id):
        for variant in _variants(list(group)):
            residues = list(sequences[protein_id])
            for one in variant:
                residues[one.position - 1] = one.to_residue
            out.write(f">{_header(variant)}\n")
            for start in range(0, len(residues), _WIDTH):
                out.write("".join(residues[start : start + _WIDTH]) + "\n")
            written += 1
    return written


def _variants(substitutions: list[Substitution]) -> Iterator[tuple[Substitution, ...]]:
    """Each substitution alone, and each pair seen in one spectrum, whose peptide needs both."""
    by_name = {one.name: one for one in substitutions}
    for one in substitutions:
        yield (one,)
        companions = (by_name[name] for name in (one.seen_with or "").split() if name in by_name)
        yield from ((one, other) for other in companions if other.position > one.position)


def _header(variant: tuple[Substitution, ...]) -> str:
    accession, names = variant[0].accession, [one.name for one in variant]
    notes = [f"psms={','.join(str(one.psms) for one in variant)}"]
    notes += [f"confident={str(all(one.is_confident for one in variant)).lower()}"]
    notes += [f"dbsnp={one.dbsnp_id}" for one in variant if one.dbsnp_id]
    return cells.one_line(
        f"{'_'.join([accession, *names])} variant of {accession} {' '.join(notes)}"
    )
