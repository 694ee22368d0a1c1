"""Everything that scoring knows about a run before it sees a spectrum."""

from typing import NamedTuple

from ptmdb.search.jit import Array, Record, layout
from ptmdb.search.rules import RULES
from ptmdb.search.scoring.ions import ION_MODEL
from ptmdb.search.spectra.accuracy import ACCURACY

RUN_MODEL = layout(("rules", RULES), ("accuracy", ACCURACY), ("ions", ION_MODEL))


class Proteins(NamedTuple):
    """The proteome, and which of its proteins and peptides the data have shown so far."""

    text: Array
    starts: Array
    protein_votes: Array  # distinct peptides of each protein
    peptide_keys: Array  # sorted
    peptide_votes: Array  # spectra


class Model(NamedTuple):
    run: Record  # RUN_MODEL
    priors: Record  # PRIORS
    proteins: Proteins
