"""The warning about runs that look like another species than that of their proteins."""

from pathlib import Path

from ptmdb.findings.species import foreign_runs
from ptmdb.store.connection import reading

_SHOWN_RUNS = 3


def other_species_warning(path: Path, search_id: int) -> str | None:
    """A warning if runs have substitutions on far more peptides than variants explain."""
    with reading(path) as connection:
        runs = foreign_runs(connection, search_id)
    found = [f"{run.name!r} ({run.substituted:,} of {run.peptides:,})" for run in runs]
    if not found:
        return None
    more = f" and {len(found) - _SHOWN_RUNS:,} more runs" if len(found) > _SHOWN_RUNS else ""
    return (
        f"Warning: this looks like another species than that of the FASTA. In "
        f"{', '.join(found[:_SHOWN_RUNS])}{more}, far more peptides are seen only with a "
        "substitution than variants explain. Do not report them as mutations: search again with "
        "the proteins of the sample's own species."
    )
