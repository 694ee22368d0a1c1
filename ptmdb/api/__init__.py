"""The Python API, which the commands mirror."""

from ptmdb.api.alignment import Alignment
from ptmdb.api.browsing import Browsing
from ptmdb.api.chains import Chains
from ptmdb.api.curation import Curation
from ptmdb.api.exchange import Exchange
from ptmdb.api.findings import Findings
from ptmdb.api.fingerprints import Fingerprints
from ptmdb.api.lookup import Lookups
from ptmdb.api.maintenance import Maintenance
from ptmdb.api.searching import Searching


class Store(
    Searching,
    Findings,
    Lookups,
    Curation,
    Exchange,
    Alignment,
    Fingerprints,
    Browsing,
    Chains,
    Maintenance,
):
    """The experiments in one DuckDB file.

    The file is open only during a call, so there is nothing to close, and other processes can
    use the store in between. Each method imports what it needs, which keeps start-up short.
    """
