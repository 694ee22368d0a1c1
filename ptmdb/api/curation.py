"""The catalogue, samples and experiments of a store."""

from ptmdb.api.base import StoreBase


class Curation(StoreBase):
    """A part of `Store`."""
