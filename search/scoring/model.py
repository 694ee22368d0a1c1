"""Everything that scoring knows about a run before it sees a spectrum."""

from typing import NamedTuple

from ptmdb.search.kernels.records import Array, Record
from ptmdb.search.scoring.ions import IonModel
from ptmdb.search.scoring.priors import Priors
from ptmdb.search.space import Rules
from ptmdb.search.spectra.accuracy import Accuracy


class RunModel(Record):
    rules: Rules
    accuracy: Accuracy
    ions: IonModel


class Proteins(NamedTuple):
    """The proteome, and which of its proteins and peptides the data have shown so far."""

    text: Array
    starts: Array
    peptides_per_protein: Array  # distinct peptides of each protein
    peptide_keys: Array  # sorted
    spectra_per_peptide: Array  # spectra


class Model(NamedTuple):
    run: RunModel
    priors: Priors
    proteins: Proteins
