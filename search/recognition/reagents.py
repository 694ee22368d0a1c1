"""The reagents that can be recognised, and the ways in which they can sit on one peptide."""

from typing import NamedTuple


class Reagent(NamedTuple):
    """What a reagent adds to a site, as Unimod names it."""

    name: str
    mass: float  # Da
    family: str = ""  # shared by the isotopic forms of one label, which a sample may mix


NONE = Reagent("", 0.0, "SILAC")  # an unlabelled residue is SILAC's light form

ALKYLATIONS = (
    Reagent("Carbamidomethyl", 57.021464),
    NONE,
    Reagent("Methylthio", 45.987721),
    Reagent("Nethylmaleimide", 125.047679),
    Reagent("Propionamide", 71.037114),  # from acrylamide
)

TMTPRO = Reagent("TMTpro", 304.207146, "TMTpro")
# 1.8 mDa from TMTpro, so it is searched as that, and told from it by its reporter ions.
ITRAQ8 = Reagent("iTRAQ8plex", 304.205360, "iTRAQ8plex")
AMINE_LABELS = (
    Reagent("TMT6plex", 229.162932, "TMT"),
    TMTPRO,
    Reagent("iTRAQ4plex", 144.102063, "iTRAQ4plex"),
    Reagent("Dimethyl", 28.031300, "Dimethyl"),
    Reagent("Dimethyl:2H(4)", 32.056407, "Dimethyl"),
    Reagent("Dimethyl:2H(4)13C(2)", 34.063117, "Dimethyl"),
    Reagent("Dimethyl:2H(6)13C(2)", 36.075670, "Dimethyl"),
    Reagent("Acetyl", 42.010565, "Acetyl"),
    Reagent("Propionyl", 56.026215, "Propionyl"),
)

_PLUS_4 = Reagent("Label:2H(4)", 4.025107, "SILAC")
_PLUS_6 = Reagent("Label:13C(6)", 6.020129, "SILAC")
_PLUS_8 = Reagent("Label:13C(6)15N(2)", 8.014199, "SILAC")
_PLUS_10 = Reagent("Label:13C(6)15N(4)", 10.008269, "SILAC")


def name_of(mass: float) -> str:
    """The name of the reagent that has exactly this mass."""
    known = (*ALKYLATIONS, *AMINE_LABELS, ITRAQ8, _PLUS_4, _PLUS_6, _PLUS_8, _PLUS_10)
    return next(reagent.name for reagent in known if reagent.mass == mass)


class Labelling(NamedTuple):
    """The labels of one peptide.

    A C-terminal lysine is apart, as trypsin does not cut at one that was modified in the protein.
    The free ones then show that a sample is enriched for a modification, and not labelled with it.
    """

    n_term: Reagent = NONE
    inner_lysine: Reagent = NONE
    last_lysine: Reagent = NONE
    arginine: Reagent = NONE


LABELLINGS = (
    Labelling(),
    *(Labelling(label, label, label) for label in AMINE_LABELS),
    *(Labelling(NONE, label, label) for label in AMINE_LABELS),
    *(Labelling(label, NONE, NONE) for label in AMINE_LABELS),
    *(Labelling(NONE, label, NONE) for label in AMINE_LABELS),
    *(
        Labelling(NONE, lysine, lysine, arginine)
        for lysine in (NONE, _PLUS_4, _PLUS_6, _PLUS_8)
        for arginine in (NONE, _PLUS_6, _PLUS_10)
        if (lysine, arginine) != (NONE, NONE)
    ),
)
