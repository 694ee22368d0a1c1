"""The tag chains of `search(method="chain")`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ptmdb.api.base import StoreBase

if TYPE_CHECKING:
    from ptmdb.reports.tag_chains import TagChain


class Chains(StoreBase):
    """The methods of `Store` for tag chains."""

    def tag_chains(self, psm_id: int) -> list[TagChain]:
        """A match's chains, the best first, with their gaps and each gap's ranked explanations.

        Empty for a match of another method. `chain.shifts({gap: rank})` gives the peptide's shifts
        with another explanation in place.
        """
        from ptmdb.reports.tag_chains import tag_chains

        return tag_chains(self.path, int(psm_id))
