"""The catalogue that a search uses, and the entries that it expects from the start."""

from collections.abc import Iterable
from pathlib import Path

from ptmdb.catalogue.entries import entries
from ptmdb.errors import PtmdbError
from ptmdb.search.chemistry.modifications import CatalogueSite
from ptmdb.seeds import reference
from ptmdb.settings import SearchSettings
from ptmdb.store.connection import reading

_SHORT_LIST = 30  # entries, a judgement: a user who lists so few expects each of them
# Decoys count as targets do, or this prior would favour targets. Three peptides is a judgement.
_RECURRING = """
    select unimod_accession from shift_evidence
    where q_value <= 0.01 and unimod_accession is not null
    group by all having count(distinct peptide_key) >= 3
"""


def load_catalogue(
    store: Path, settings: SearchSettings
) -> tuple[list[CatalogueSite], frozenset[str]]:
    """The sites, and the accessions to trust besides the common modifications."""
    if settings.method == "blind":
        return shipped_catalogue(), frozenset()
    chosen = entries(store, settings.mods or None)
    if not any(settings.min_shift <= entry.mass <= settings.max_shift for entry in chosen):
        raise PtmdbError(
            f"No modification of {settings.mods or 'the catalogue'} weighs {settings.min_shift:g} "
            f"to {settings.max_shift:g} Da. Widen --min-shift and --max-shift."
        )
    recurring = _recurring_accessions(store) if settings.parameters.trust_store else set()
    trusted = frozenset(
        entry.accession
        for entry in chosen
        if len(chosen) <= _SHORT_LIST or entry.source == "user" or entry.accession in recurring
    )
    return catalogue_sites(chosen), trusted


def shipped_catalogue() -> list[CatalogueSite]:
    """The shipped Unimod, which the blind search takes so that it gives the same in any store."""
    return catalogue_sites(reference.unimod())


def catalogue_sites(modifications: Iterable[reference.Modification]) -> list[CatalogueSite]:
    return [
        CatalogueSite(
            entry.accession,
            entry.name,
            entry.mass,
            site.residue,
            site.position,
            site.classification,
            site.is_common,
            max(site.neutral_losses, default=0.0),
        )
        for entry in modifications
        for site in entry.sites
    ]


def _recurring_accessions(path: Path) -> set[str]:
    """The modifications that earlier searches found on three peptides or more."""
    if not path.exists():
        return set()
    with reading(path) as connection:
        return {row[0] for row in connection.execute(_RECURRING).fetchall()}
