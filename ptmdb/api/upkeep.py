"""Checking and merging stores."""

from ptmdb.api.base import StoreBase


class Upkeep(StoreBase):
    """A part of `Store`."""
