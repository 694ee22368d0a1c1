"""Fragment ion types, and how likely a peak is to be each of them."""

from typing import NamedTuple

import numpy as np

from ptmdb.search.chemistry.masses import AMMONIA, CARBON_MONOXIDE, CODES, HYDROGEN, WATER
from ptmdb.search.kernels.records import Array, Record, field, record
from ptmdb.search.limits import MAX_PEAKS
from ptmdb.search.spectra.batch import Activation

PREFIX, SUFFIX = 0, 1


class IonType(NamedTuple):
    name: str
    side: int  # PREFIX or SUFFIX
    offset: float  # Da, on top of the residues
    charge: int
    parent: int = -1  # the index of the ion that a satellite (a ion or loss) must accompany


_Z = WATER - AMMONIA + HYDROGEN
ION_TYPES = (
    IonType("b", PREFIX, 0.0, 1),
    IonType("y", SUFFIX, WATER, 1),
    IonType("b", PREFIX, 0.0, 2),
    IonType("y", SUFFIX, WATER, 2),
    IonType("b", PREFIX, 0.0, 3),
    IonType("y", SUFFIX, WATER, 3),
    IonType("c", PREFIX, AMMONIA, 1),
    IonType("z", SUFFIX, _Z, 1),
    IonType("c", PREFIX, AMMONIA, 2),
    IonType("z", SUFFIX, _Z, 2),
    IonType("z+1", SUFFIX, _Z + HYDROGEN, 1),
    # ETD's radicals, which are common from doubly charged precursors.
    IonType("c-1", PREFIX, AMMONIA - HYDROGEN, 1),
    IonType("a+1", PREFIX, HYDROGEN - CARBON_MONOXIDE, 1),
    IonType("a", PREFIX, -CARBON_MONOXIDE, 1, 0),
    IonType("b-H2O", PREFIX, -WATER, 1, 0),
    IonType("b-NH3", PREFIX, -AMMONIA, 1, 0),
    IonType("y-H2O", SUFFIX, 0.0, 1, 1),
    IonType("y-NH3", SUFFIX, WATER - AMMONIA, 1, 1),
    IonType("b-H2O", PREFIX, -WATER, 2, 2),
    IonType("y-H2O", SUFFIX, 0.0, 2, 3),
    IonType("y-NH3", SUFFIX, WATER - AMMONIA, 2, 3),
    IonType("internal", PREFIX, 0.0, 1, 0),  # from two cleavages, so it is looked for apart
)
TYPES = len(ION_TYPES)
INTERNAL = TYPES - 1
MAIN_TYPES = sum(ion.parent < 0 for ion in ION_TYPES)
SIDE = np.array([ion.side for ion in ION_TYPES])
OFFSET = np.array([ion.offset for ion in ION_TYPES])
CHARGE = np.array([float(ion.charge) for ion in ION_TYPES])
PARENT = np.array([ion.parent for ion in ION_TYPES])
# Peaks are not independent, so their log-likelihood ratio overstates the evidence. A satellite
# mostly repeats what its parent has said. All three weights are judgements.
PEAK_WEIGHT = 0.7
_SATELLITE_WEIGHT, _INTERNAL_WEIGHT = 0.5, 0.75
ION_WEIGHT = PEAK_WEIGHT * np.array(
    [1.0] * MAIN_TYPES + [_SATELLITE_WEIGHT] * (INTERNAL - MAIN_TYPES) + [_INTERNAL_WEIGHT]
)
# Ions of one series share their preference for cleavage sites.
SERIES = np.array([ion.side + 2 * (ion.charge > 1) for ion in ION_TYPES])

# Of the bins of intensity rank; 0 is the most intense.
RANK_EDGES = np.array([0, 1, 3, 6, 10, 16, 25, 40, 65, 100, MAX_PEAKS])
RANK_BIN = np.searchsorted(RANK_EDGES, np.arange(MAX_PEAKS), "right") - 1
CHARGE_CLASSES = 3  # precursors of charge 1, 2, and more
LABELS = 3  # a peak's isotopes give no charge, 1, or more
# What describes a cleavage: the residues before and after it, the fragment's length, its share
# of the peptide, and its basic residues.
CONTEXTS, LEVELS = 5, 32
IS_BASIC = np.isin(np.arange(32), [CODES[letter] for letter in "HKR"]).astype(np.int64)


class IonModel(Record):
    """How peptides fragment on one instrument, by activation and precursor charge.

    odds: that a peak is an ion of this type and not noise, by the charge that its isotopes show and
        its rank bin.
    preference: a factor on a cleavage's share of its ion series, for each level of each context.
    """

    odds: Array = field("f4", (len(Activation), CHARGE_CLASSES, LABELS, len(RANK_EDGES) - 1, TYPES))
    preference: Array = field("f4", (len(Activation), CHARGE_CLASSES, 4, CONTEXTS, LEVELS))


def default_ion_model(is_high_resolution: bool) -> IonModel:
    """The model to use until one is trained. Its numbers are judgements."""
    model = record(IonModel)
    by_rank = 1.2 / (1 + (RANK_EDGES[:-1] + RANK_EDGES[1:] - 1) / 12)
    for activation in Activation:
        assumed = activation or (Activation.HCD if is_high_resolution else Activation.CID)
        for charge_class in range(CHARGE_CLASSES):
            shares = _shares(assumed, charge_class + 1)
            for label in range(LABELS):
                fits = (CHARGE > 1) == (label == 2)
                agreement = np.where(fits, 3.0 if label == 2 else 1.3, 0.1) if label else 1.0
                odds = np.outer(by_rank, shares * agreement)
                odds[:, MAIN_TYPES:] = np.minimum(odds[:, MAIN_TYPES:], 0.04)
                model.odds[activation, charge_class, label] = odds
    model.preference[...] = 1.0
    collisions = [Activation.UNKNOWN, Activation.CID, Activation.HCD]
    model.preference[collisions, :, :, 0, CODES["P"]] = 0.4  # the bond after proline is strong
    model.preference[collisions, :, :, 1, CODES["P"]] = 2.0  # and the one before it weak
    model.preference[collisions, :, 0, 2, 1] = 0.1  # b1 ions are unstable
    model.preference[:, :, 2:, 2, 1:4] = 0.2  # short fragments seldom hold two charges
    return model


def _shares(activation: Activation, precursor_charge: int) -> Array:
    """Each ion type's odds, relative to those of singly charged y ions."""
    b = 0.35 if activation == Activation.HCD else 0.7
    collision = {Activation.ETD: 0.05, Activation.ETHCD: 0.5}.get(activation, 1.0)
    electron = float(activation >= Activation.ETD)
    by_charge = {1: (1.0, 0.0, 0.0), 2: (1.0, 0.1, 0.0)}.get(precursor_charge, (0.8, 0.5, 0.06))
    by_name = {"y": collision, "b": b * collision, "c": 0.7 * electron, "z": 0.7 * electron}
    by_name |= {"z+1": 0.3 * electron, "c-1": 0.15 * electron, "a+1": 0.1 * electron}
    shares = np.zeros(TYPES)
    for i, ion in enumerate(ION_TYPES):
        if ion.parent >= 0:
            shares[i] = 0.2 * shares[ion.parent]
        else:
            shares[i] = by_name[ion.name] * by_charge[ion.charge - 1]
    shares[INTERNAL] *= activation in (Activation.HCD, Activation.ETHCD)  # it takes two collisions
    return shares
