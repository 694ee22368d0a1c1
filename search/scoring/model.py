"""Everything that scoring knows about a run before it sees a spectrum."""

from typing import NamedTuple

from ptmdb.search.kernels.records import Array, Record
from ptmdb.search.scoring.ions import IonModel
from ptmdb.search.scoring.priors import Priors
from ptmdb.search.space import Rules
from ptmdb.search.spectra.accuracy import Accuracy


class RunModel(Record):
    """The search space, mass errors and ion model of one run."""

    rules: Rules
    accuracy: Accuracy
    ions: IonModel


class Proteins(NamedTuple):
    """The proteome, and counts of its proteins and peptides among the confident PSMs so far."""

    text: Array  # as in Proteome
    starts: Array  # as in Proteome
    peptides_per_protein: Array  # (proteins + 1,) distinct peptides
    peptide_keys: Array  # (peptides,) their `sequence_key`, ascending
    spectra_per_peptide: Array  # (peptides,)
    # Where to begin searching `starts` and `peptide_keys`, by a position's or key's high bits.
    first_protein: Array
    first_key: Array


class Model(NamedTuple):
    """What a scoring kernel reads. It does not change during a pass."""

    run: RunModel
    priors: Priors
    proteins: Proteins
