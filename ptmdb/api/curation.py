"""The catalogue, samples and experiments of a store."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from ptmdb.api.base import Ids, Names, StoreBase, listed, listed_ids
from ptmdb.errors import PtmdbError

if TYPE_CHECKING:
    import pyarrow as pa


class Curation(StoreBase):
    """The methods of `Store` that edit it. Each is one transaction that refreshes the findings."""

    def contents(self, kind: str = "experiments") -> pa.Table:
        """The store's experiments, samples, runs, channels or searches, with accepted matches."""
        from ptmdb.reports.contents import LISTS

        if kind not in LISTS:
            raise PtmdbError(f"Cannot list {kind!r}. Choose from: {', '.join(LISTS)}.")
        return self.sql(LISTS[kind])

    def remove(
        self, *, experiment: Names = (), run: Names = (), search: Ids = (), fingerprint: Ids = ()
    ) -> dict[str, int]:
        """Remove experiments, runs, searches or fingerprints for good. Returns how many went.

        The first three narrow each other. A run goes with its last search.
        """
        from ptmdb.workflows.manage import contents

        chosen = listed(experiment), listed(run), listed_ids(search)
        return contents.remove(self.path, *chosen, listed_ids(fingerprint))

    def pick(self, search_id: int | None, run: Names = ()) -> int:
        """Make a search the current one of the given runs, or of all its runs. Returns how many.

        None restores the rule: the latest blind search, or else the latest.
        """
        from ptmdb.workflows.manage import contents

        return contents.pick(self.path, search_id, listed(run))

    def label(
        self,
        run: Names,
        *,
        experiment: str | None = None,
        sample: str | None = None,
        condition: str | None = None,
        replicate: str | int | None = None,
        batch: str | int | None = None,
    ) -> int:
        """Move runs to an experiment or a sample, or label their samples. Returns how many runs.

        A name may also be a sample's, an experiment's or a channel's, or a pattern such as `wt_*`.
        "" clears a condition, a biological replicate or a batch.
        """
        from ptmdb.workflows.manage import samples

        numbered = (None if value is None else str(value) for value in (replicate, batch))
        given = samples.Labels(experiment, sample, condition, *numbered)
        return samples.label(self.path, listed(run), given)

    def label_from(self, table: str | os.PathLike[str]) -> tuple[int, list[str]]:
        """Label runs from a CSV, Excel or SDRF table.

        Returns how many runs it labelled, and the runs and channels in it that the store lacks.
        """
        from ptmdb.workflows.manage import samples

        return samples.label_from_table(self.path, Path(table))

    def correct_impurities(self, table: str | os.PathLike[str], run: Names = ()) -> int:
        """Correct reporter ions by a table of their reagents' isotopic impurities.

        It is applied to the named runs, or to all with reporter ions, in place of any earlier
        table. Returns how many runs.
        """
        from ptmdb.workflows.manage import impurities

        return impurities.correct(self.path, Path(table), listed(run))

    def mods(
        self, query: str = "", *, tolerance: float = 0.01, in_list: str | None = None
    ) -> pa.Table:
        """The catalogue's entries with these words in their names, or within `tolerance` Da.

        `79.97@STY` narrows by site. A store that is yet to be made has Unimod and RESID.
        """
        from ptmdb.catalogue import lookup
        from ptmdb.catalogue.entries import entries

        return lookup.table(lookup.find(entries(self.path, in_list), query, tolerance))

    def add_mod(
        self, name: str, *, formula: str | None = None, mass: float | None = None, sites: str = ""
    ) -> str:
        """Add an entry of your own, on sites such as `K,N-term`, or on any.

        Returns the name that it goes by: a known entry's, if it has that formula on that residue.
        """
        from ptmdb.workflows.manage import catalogue

        return catalogue.add_entry(self.path, name, formula, mass, sites)

    def name_peak(self, peak_id: int, name: str, *, formula: str | None = None) -> str:
        """Add a shift peak to the catalogue, on the residues that it prefers."""
        from ptmdb.workflows.manage import catalogue

        return catalogue.add_shift_peak(self.path, peak_id, name, formula)

    def mark_artefact(self, peak_id: int) -> str:
        """Mark a shift peak as an artefact. Returns its new name, which `forget_mod` takes."""
        from ptmdb.workflows.manage import catalogue

        return catalogue.add_shift_peak(self.path, peak_id, None, None)

    def forget_mod(self, name: str) -> None:
        """Remove a saved list, or else an entry of your own."""
        from ptmdb.workflows.manage import catalogue

        catalogue.forget(self.path, name)

    def mod_lists(self) -> pa.Table:
        """The saved lists, with their sizes."""
        from ptmdb.reports.modification_lists import LISTS

        return self.sql(LISTS)

    def mod_list(self, name: str) -> list[str]:
        """The items of a saved list, as `save_mod_list` takes them."""
        from ptmdb.reports.modification_lists import list_items

        return list_items(self.path, name)

    def save_mod_list(
        self, name: str, items: Names = (), *, file: str | os.PathLike[str] | None = None
    ) -> int:
        """Save items such as `Phospho@S,T`, given here or one a line in a file, as a list.

        Returns the number of its entries.
        """
        from ptmdb.workflows.manage import catalogue

        path = None if file is None else Path(file)
        return catalogue.save_list(self.path, name, listed(items), path)

    def use_mod_list(self, name: str | None) -> None:
        """Name shifts only from this list and your own entries; with None, from everything."""
        from ptmdb.workflows.manage import catalogue

        catalogue.name_from(self.path, name)
