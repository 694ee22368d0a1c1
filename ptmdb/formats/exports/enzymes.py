"""A search's enzyme under the names that other tools know."""

from typing import NamedTuple


class EnzymeNames(NamedTuple):
    """A term of PSI-MS, and the name in pepXML."""

    accession: str
    name: str
    in_pepxml: str


# By rule, and only where the vocabulary's rule is the same.
NAMES = {
    "[KR]|{P}": EnzymeNames("MS:1001251", "Trypsin", "trypsin"),
    "[KR]|[X]": EnzymeNames("MS:1001313", "Trypsin/P", "stricttrypsin"),
    "[K]|{P}": EnzymeNames("MS:1001309", "Lys-C", "lys-c"),
    "[K]|[X]": EnzymeNames("MS:1001310", "Lys-C/P", "lys-c/p"),
    "[X]|[K]": EnzymeNames("MS:1003093", "Lys-N", "lys-n"),
    "[R]|{P}": EnzymeNames("MS:1001303", "Arg-C", "arg-c"),
    "[X]|[D]": EnzymeNames("MS:1001304", "Asp-N", "asp-n"),
    "[E]|{P}": EnzymeNames("MS:1001315", "V8-E", "v8-e"),
    "[DE]|{P}": EnzymeNames("MS:1001314", "V8-DE", "v8-de"),
    "[FLWY]|{P}": EnzymeNames("MS:1001306", "Chymotrypsin", "chymotrypsin"),
    "[FL]|[X]": EnzymeNames("MS:1001311", "PepsinA", "pepsina"),
    "[M]|[X]": EnzymeNames("MS:1001307", "CNBr", "cnbr"),
}
