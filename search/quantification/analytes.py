"""Telling which linked features of an experiment are one substance.

A spectrum is surer of a peptide and its mass than of the sites. So features of one peptide and mass
are grouped by aligned time, and each such analyte is named by the vote of its spectra. Positional
isomers that elute apart stay apart, and one misplaced shift does not split a peak's values.
"""

from typing import NamedTuple

import numpy as np

from ptmdb.search.kernels.records import Array
from ptmdb.search.quantification.alignment import Alignment
from ptmdb.search.quantification.groups import best_of_each, clustered, group_sums, numbered

_REACH_SDS = 4.0  # of the alignment, between the apexes of one analyte in two runs
_REACH_WIDTHS = 0.5  # of a peak, between the apexes of its charges


class Analytes(NamedTuple):
    """An ion is an analyte at one charge and FAIMS voltage."""

    ion_of_link: Array
    of_ion: Array
    # For each analyte:
    form: Array  # a number for its peptidoform; two elution peaks may have the same name
    best_link: Array  # whose match stands for it
    support: Array  # grows with the runs that identified it, and with its intensity there


def find_analytes(links: Array, species: Array, alignment: Alignment) -> Analytes:
    """Group links, given the number of each one's peptide and mass."""
    run, matches = links["run"], links["match"]
    form = numbered(species, matches["form"])
    reach = np.maximum(_REACH_SDS * alignment.sd[run], _REACH_WIDTHS * links["width"])
    peak = clustered(numbered(species, alignment.scale[run]), alignment.time, reach)
    # Where a run resolves two peaks that the alignment cannot, only the spectra tell them apart.
    is_crowded = group_sums(peak, links["neighbours"]["seconds"].min(1) <= 2 * reach) > 0
    analyte = numbered(peak, np.where(is_crowded, form, -1))
    votes = group_sums(numbered(analyte, form), links["votes"])
    best = best_of_each(analyte, votes, ~matches["is_second"], matches["weight"])
    ion = numbered(analyte, matches["charge"], np.rint(np.nan_to_num(links["faims_voltage"])))
    of_ion = np.zeros(ion.max() + 1, np.int64)
    of_ion[ion] = analyte
    return Analytes(ion, of_ion, form[best], best, np.bincount(analyte, links["intensity"] ** 0.5))
