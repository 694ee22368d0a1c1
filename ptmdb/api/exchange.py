"""Importing and exporting."""

from ptmdb.api.base import StoreBase


class Exchange(StoreBase):
    """A part of `Store`."""
