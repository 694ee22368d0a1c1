"""Comparing mass fingerprints."""

from ptmdb.api.base import StoreBase


class Fingerprints(StoreBase):
    """A part of `Store`."""
