"""Runs that look like another species than that of their proteins."""

import math
from pathlib import Path

from ptmdb.store.connection import reading

# A person differs from the reference at about one residue in a thousand, so in one or two peptides
# of a hundred. False matches add about one more.
_EXPECTED_SHARE = 0.03
_LEAST_SHARE = 2 * _EXPECTED_SHARE
_LEAST_DEVIATIONS = 4.0  # binomial standard deviations above the expected count
_FEWEST_PEPTIDES = 10
_SHOWN_RUNS = 3
# Chemical artefacts of the same masses come with the unchanged peptide, and so do not count.
_SUBSTITUTED = """
    with substituted as (
        select psm_id from shift_evidence
        where search_id = {search_id} and to_residue is not null and rival is null
    ),
    peptides as (
        select e.run_id, bool_and(psm_id in (from substituted)) as is_substituted
        from match_evidence as e
        join (select psm_id from matches where search_id = {search_id} and not is_contaminant)
            using (psm_id)
        where e.search_id = {search_id} and q_value <= 0.01 and not is_decoy
        group by e.run_id, peptide_key
    )
    select name, count(*) filter (is_substituted), count(*)
    from peptides join runs using (run_id) group by run_id, name order by run_id
"""


def other_species_warning(path: Path, search_id: int) -> str | None:
    """A warning if runs have substitutions on far more peptides than variants explain."""
    with reading(path) as connection:
        runs = connection.execute(_SUBSTITUTED.format(search_id=int(search_id))).fetchall()
    found = [
        f"{name!r} ({substituted:,} of {peptides:,})"
        for name, substituted, peptides in runs
        if _is_too_many(substituted, peptides)
    ]
    if not found:
        return None
    more = f" and {len(found) - _SHOWN_RUNS:,} more runs" if len(found) > _SHOWN_RUNS else ""
    return (
        f"Warning: this looks like another species than that of the FASTA. In "
        f"{', '.join(found[:_SHOWN_RUNS])}{more}, far more peptides are seen only with a "
        "substitution than variants explain. Do not report them as mutations: search again with "
        "the proteins of the sample's own species."
    )


def _is_too_many(substituted: int, peptides: int) -> bool:
    expected = _EXPECTED_SHARE * peptides
    by_chance = expected + _LEAST_DEVIATIONS * math.sqrt(expected * (1 - _EXPECTED_SHARE))
    return substituted >= max(_FEWEST_PEPTIDES, _LEAST_SHARE * peptides, by_chance)
