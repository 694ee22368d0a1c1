"""Searching spectra."""

from ptmdb.api.base import StoreBase


class Searching(StoreBase):
    """A part of `Store`."""
