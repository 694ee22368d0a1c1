"""The scratch space that one thread needs for exact scoring."""

from typing import NamedTuple

from ptmdb.search.kernels.records import Array, Record, field, record, records
from ptmdb.search.limits import MAX_SHIFTS
from ptmdb.search.scoring.ladder import SITES, Ladder
from ptmdb.search.scoring.peptidoform import Peptidoform
from ptmdb.search.scoring.spectrum import Spectrum


class SiteScores(Record):
    """The score of a peptidoform with each of its shifts moved to each site."""

    score: Array = field("f8", (MAX_SHIFTS, SITES + 1))  # nats, by site + 1, so UNPLACED is first


class ScoringBuffers(NamedTuple):
    """One thread's scratch space for exact scoring."""

    spectrum: Spectrum
    ladder: Ladder
    spare: Array  # (1,) Peptidoform, for swaps and trials
    site_scores: Array  # (2,) SiteScores: of the best peptidoform so far, and of the current one


def scoring_buffers() -> ScoringBuffers:
    return ScoringBuffers(
        record(Spectrum), record(Ladder), records(1, Peptidoform), records(2, SiteScores)
    )
