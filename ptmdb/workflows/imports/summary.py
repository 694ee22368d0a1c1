"""What the user is told of an import."""

from dataclasses import dataclass
from pathlib import Path

from ptmdb.formats.results.fixed import Fixed
from ptmdb.formats.results.hits import Results
from ptmdb.workflows.imports.matches import Matches

_ORIGINS = {
    "recomputed": "q-values recomputed by {basis} (decoys: {decoys:,})",
    "imported": "q-values imported from the file's {basis}s",
    "assumed": "q-values assumed",
    "none": "no q-values",
}


@dataclass(frozen=True)
class Imported:
    """What one file added to the store."""

    file: Path
    summary: str
    search_id: int | None = None  # None for an annotation file
    warnings: tuple[str, ...] = ()


def of(results: Results, found: Matches, fixed: Fixed, search_id: int, is_new: bool) -> Imported:
    """The report on a result file."""
    label, size = results.source.label, len(found.labels)
    if not is_new:
        return Imported(
            Path(label), f"{label}: already imported, as search {search_id}.", search_id
        )
    kind = results.engine + ", open search" * found.is_open
    rates = _ORIGINS[found.rates.origin].format(decoys=found.decoys, basis=found.rates.basis)
    listed = ", ".join(f"{mass:.4f}@{site}" for site, mass in sorted(fixed.items())) or "none"
    summary = (
        f"{label} ({kind}): search {search_id}, {size:,} "
        f"{'match' if size == 1 else 'matches'}, {found.accepted:,} accepted; {rates}; "
        f"fixed modifications: {listed}."
    )
    warnings = [*results.warnings]
    warnings += [f"left out, {why}: {count:,}" for why, count in results.left_out.items()]
    if found.rates.origin == "none":
        lack = "no score that ptmdb knows" if found.decoys else "no decoys"
        warnings.append(
            f"it has {lack} and no error rates, so no match counts as accepted. If it is already "
            "filtered, say so with --assume-fdr 0.01; if it has decoys, give --decoy-prefix"
        )
    if found.second_peptides:
        warnings.append(
            "a spectrum has one match, so other first-ranked peptides became runner-ups "
            f"({found.second_peptides:,})"
        )
    if found.unplaced:
        warnings.append(
            f"matches whose peptide is in no protein at hand give no sites ({found.unplaced:,} of "
            f"{size:,}). Give the searched proteins with --fasta"
        )
    return Imported(Path(label), summary, search_id, tuple(f"{label}: {w}." for w in warnings))
