"""Checking and merging stores."""

from collections.abc import Iterable

from ptmdb.api.base import File, StoreBase, listed_paths
from ptmdb.summaries import MergeSummary


class Maintenance(StoreBase):
    """The methods of `Store` for checking and merging."""

    def check(self) -> list[str]:
        """Read the whole store, and return a sentence for each fault: none if it is sound.

        Raises PtmdbError for a file that cannot be opened as a store at all.
        """
        from ptmdb.workflows.manage.check import check

        return check(self.path)

    def merge(self, others: File | Iterable[File]) -> list[MergeSummary]:
        """Add all that other stores hold, or nothing, and say what each gave.

        Creates the store if needed, and leaves the others as they are. Runs, and searches of a
        run with the same settings, are kept once, as are equal proteins, digests, fingerprints,
        known sites and variants. This store's picked searches stay; where it has none, the other's
        are taken.

        Samples of one name in one experiment are one, and missing labels are filled in. If their
        conditions or replicates differ, or the sample is only a new run under its own name, the new
        runs go to `name (2)`. So does a different saved list of the same name. This store's naming
        list stays in use, and a new store takes that of the first one merged.
        """
        from ptmdb.workflows.merge.workflow import merge

        return merge(self.path, listed_paths(others))
