"""Reports on the matches of a store."""

from ptmdb.api.base import StoreBase


class Findings(StoreBase):
    """A part of `Store`."""
