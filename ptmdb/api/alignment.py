"""Aligning de novo sequences."""

from ptmdb.api.base import StoreBase


class Alignment(StoreBase):
    """A part of `Store`."""
