"""Where a spectrum element states what.

Parameters are read by accession, since real files omit or misspell their names.
"""

from typing import NamedTuple
from xml.etree.ElementTree import Element

from ptmdb.formats.spectra.vocabulary import activation_named
from ptmdb.formats.text.decoding import quoted

Params = dict[str, Element]
Groups = dict[str, list[Element]]

_MS_LEVEL, _MS1_SPECTRUM = "MS:1000511", "MS:1000579"
_CENTROID, _PROFILE, _NEGATIVE = "MS:1000127", "MS:1000128", "MS:1000129"
_START_TIME, _FILTER = "MS:1000016", "MS:1000512"
_SELECTED_MZ, _OLD_SELECTED_MZ = "MS:1000744", "MS:1000040"
_CHARGE, _POSSIBLE_CHARGE = "MS:1000041", "MS:1000633"
_WINDOW = ("MS:1000827", "MS:1000828", "MS:1000829")  # target, lower offset, upper offset
_EXTERNAL = ("MS:1002841", "MS:1002842", "MS:1002843")  # HDF5 dataset, offset, length
_MONOISOTOPIC, _USER_FILTER = "[Thermo Trailer Extra]Monoisotopic M/Z:", "filter string"
_VOLTAGES, _MOBILITIES = ("MS:1001581", "MS:1003371"), ("MS:1002476", "MS:1002815")
_SECONDS = {"UO:0000010": 1, "UO:0000031": 60, "UO:0000032": 3600, "UO:0000028": 1e-3}
_SECONDS |= {"MS:1000039": 1, "MS:1000038": 60, "second": 1, "minute": 60}
_ACTIVATIONS = {
    **dict.fromkeys(("MS:1000133", "MS:1000433", "MS:1000599", "MS:1002472"), "CID"),
    **dict.fromkeys(("MS:1000422", "MS:1002481"), "HCD"),
    **dict.fromkeys(("MS:1000250", "MS:1000598"), "ETD"),
    **dict.fromkeys(("MS:1002678", "MS:1002679"), "SA"),
    **dict.fromkeys(("MS:1002631", "MS:1003182", "MS:1003294"), "EThcD"),
}


class Slot(str):
    """In a template of many spectra, stands for each one's own text of this number."""


class Ion(NamedTuple):
    """A selected ion."""

    mz: int
    old_mz: int  # under the term of mzML 1.0
    charges: list[int]
    possible_charges: list[int]


class BinaryArray(NamedTuple):
    terms: frozenset[str]
    encoded: int
    length: int  # its own, or else the spectrum's
    external: tuple[int, ...]  # in mzMLb only: dataset, offset, length and encoded length


class Layout:
    """What all spectra of one template share.

    A plain int here is an index into a spectrum's texts: those of its `slots`, and then the
    `constants`. A spectrum that is parsed by itself has only constants.
    """

    def __init__(self, spectrum: Element, groups: Groups, slots: int = 0) -> None:
        self.slots, self.constants, self._groups = slots, [""], groups
        params, precursors = self._params(spectrum), list(spectrum.iter("precursor"))
        self.title, self.level = self._at(spectrum.get("id")), self._value(params, _MS_LEVEL)
        self.implied_level = 1 if _MS1_SPECTRUM in params else 2 if precursors else 0
        self.is_profile = False if _CENTROID in params else True if _PROFILE in params else None
        self.fault = ""  # why the rest cannot be found, which matters only if the scan is needed
        self.arrays: list[BinaryArray] = []
        try:
            self._find_scan(spectrum, params, self._find_precursor(precursors))
            self._find_arrays(spectrum)
        except ValueError as error:
            self.fault = str(error)

    def _find_precursor(self, precursors: list[Element]) -> Params:
        """Returns the parameters of the first selected ion."""
        ions = [ion for precursor in precursors for ion in precursor.iter("selectedIon")]
        self.ions = [self._ion(ion) for ion in ions]
        self.parents = [self._at(precursor.get("spectrumRef")) for precursor in precursors]
        window = self._params(precursors[0].find("isolationWindow") if precursors else None)
        self.target, self.below, self.above = (self._value(window, term) for term in _WINDOW)
        terms = [term for p in precursors for term in self._params(p.find("activation"))]
        self.activation = activation_named(" ".join(_ACTIVATIONS.get(term, "") for term in terms))
        return self._params(ions[0] if ions else None)

    def _ion(self, ion: Element) -> Ion:
        listed, params = self._param_list(ion), self._params(ion)
        charges = (
            [self._at(param.get("value")) for param in listed if param.get("accession") == term]
            for term in (_CHARGE, _POSSIBLE_CHARGE)
        )
        return Ion(
            self._value(params, _SELECTED_MZ), self._value(params, _OLD_SELECTED_MZ), *charges
        )

    def _find_scan(self, spectrum: Element, params: Params, ion: Params) -> None:
        scan = self._params(next(spectrum.iter("scan"), None))
        user = {param.get("name", ""): param for param in spectrum.iter("userParam")}
        self.is_negative = _NEGATIVE in params or _NEGATIVE in scan
        self.has_scan_filter = _FILTER in scan
        place = scan if _FILTER in scan else params if _FILTER in params else None
        self.filter = self._value(place, _FILTER) if place else self._value(user, _USER_FILTER)
        self.monoisotopic_mz = self._value(user, _MONOISOTOPIC)
        self.time = self._value(scan, _START_TIME)
        units = scan[_START_TIME].attrib if _START_TIME in scan else {}
        unit = _SECONDS.get(units.get("unitAccession", ""))
        self.seconds_per_unit = unit or _SECONDS.get(units.get("unitName", ""))
        self.voltages, self.mobilities = (
            [self._value(at, term) for at in (params, scan, ion) for term in terms if term in at]
            for terms in (_VOLTAGES, _MOBILITIES)
        )

    def _find_arrays(self, spectrum: Element) -> None:
        self.length = self._at(spectrum.get("defaultArrayLength"))
        for array in spectrum.iter("binaryDataArray"):
            params, length = self._params(array), array.get("arrayLength")
            external = [self._value(params, term) for term in _EXTERNAL]
            external.append(self._at(array.get("encodedLength")))
            self.arrays.append(
                BinaryArray(
                    frozenset(params).difference(_EXTERNAL),
                    self._at(array.findtext("binary")),
                    self._at(length) if length else self.length,
                    tuple(external) if _EXTERNAL[0] in params else (),
                )
            )

    def _at(self, text: str | None) -> int:
        if isinstance(text, Slot):
            return int(text)
        if not text:
            return self.slots
        self.constants.append(text)
        return self.slots + len(self.constants) - 1

    def _value(self, params: Params, name: str) -> int:
        return self._at(params[name].get("value")) if name in params else self.slots

    def _param_list(self, element: Element) -> list[Element]:
        found = element.findall("cvParam")
        for reference in element.findall("referenceableParamGroupRef"):
            if (name := reference.get("ref", "")) not in self._groups:
                raise ValueError(
                    f"it refers to a parameter group {quoted(name)} that the file lacks"
                )
            found = self._groups[name] + found
        return found

    def _params(self, element: Element | None) -> Params:
        params = [] if element is None else self._param_list(element)
        return {param.get("accession", ""): param for param in params}
