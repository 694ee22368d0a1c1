"""mzML. Parameters are read by accession, since real files omit or misspell their names."""

import math
import re
from contextlib import suppress
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from ptmdb.formats.spectra import acquisition, binary_arrays, numpress
from ptmdb.formats.spectra.precursors import set_isolation_window, set_monoisotopic_mz
from ptmdb.formats.spectra.record import Peaks, Record
from ptmdb.formats.spectra.run import RunBuilder
from ptmdb.formats.spectra.vocabulary import (
    activation_in_filter,
    activation_named,
    resolution_in_filter,
    scan_in_title,
    target_in_filter,
    voltage_in_filter,
)
from ptmdb.formats.text import numbers, xml_records
from ptmdb.formats.text.decoding import quoted
from ptmdb.formats.text.source import Source

Params = dict[str, Element]
Groups = dict[str, list[Element]]

_MS_LEVEL, _MS1_SPECTRUM = "MS:1000511", "MS:1000579"
_CENTROID, _PROFILE, _NEGATIVE = "MS:1000127", "MS:1000128", "MS:1000129"
_START_TIME, _FILTER = "MS:1000016", "MS:1000512"
_SELECTED_MZ, _OLD_SELECTED_MZ = "MS:1000744", "MS:1000040"
_CHARGE, _POSSIBLE_CHARGE = "MS:1000041", "MS:1000633"
_TARGET, _LOWER_OFFSET, _UPPER_OFFSET = "MS:1000827", "MS:1000828", "MS:1000829"
_MONOISOTOPIC, _USER_FILTER = "[Thermo Trailer Extra]Monoisotopic M/Z:", "filter string"
_MZ_ARRAY, _INTENSITY_ARRAY = "MS:1000514", "MS:1000515"
_DIA = {"MS:1003215", "MS:1003224", "MS:1003225", "MS:1003226", "MS:1003227", "MS:1003228"}
_MOBILITY_ARRAYS = {"MS:1002816", "MS:1002893", "MS:1003006", "MS:1003007", "MS:1003008"}
_MOBILITY_ARRAYS |= {"MS:1002477", "MS:1003153", "MS:1003154", "MS:1003155", "MS:1003156"}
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
_TYPES = {"MS:1000521": "<f4", "MS:1000523": "<f8", "MS:1000519": "<i4", "MS:1000522": "<i8"}
_UNCOMPRESSED = "MS:1000576"
_ZLIB = {"MS:1000574", "MS:1002746", "MS:1002747", "MS:1002748", "MS:1003088"}
_NUMPRESS = {
    **dict.fromkeys(("MS:1002312", "MS:1002746"), numpress.linear),
    **dict.fromkeys(("MS:1002313", "MS:1002747"), numpress.positive_integer),
    **dict.fromkeys(("MS:1002314", "MS:1002748"), numpress.short_logged_float),
}
_PLAIN_ARRAY = {_MZ_ARRAY, _INTENSITY_ARRAY, *_TYPES}
_RECORDS = {"spectrum", "referenceableParamGroup", "fileContent", "chromatogram", "offset"}


def read(source: Source, run: RunBuilder) -> None:
    """Add the spectra of an mzML file to a run."""
    groups: Groups = {}
    for line, element in xml_records.records(source, _RECORDS):
        if element.tag == "referenceableParamGroup":
            groups[element.get("id", "")] = element.findall("cvParam")
        elif element.tag == "fileContent":
            if any(param.get("accession") in _DIA for param in element):
                raise acquisition.dia_error(source.label)
        elif element.tag == "spectrum":
            try:
                _add_spectrum(element, groups, run)
            except ValueError as error:
                raise source.error(
                    f"{error}. Convert the run again with msconvert, with peak picking and zlib.",
                    f"line {line}, spectrum {quoted(element.get('id', ''))}",
                ) from None


def _add_spectrum(spectrum: Element, groups: Groups, run: RunBuilder) -> None:
    params = _params(spectrum, groups)
    precursors = list(spectrum.iter("precursor"))
    level = 1 if _MS1_SPECTRUM in params else 2 if precursors else 0
    record = Record(spectrum.get("id", ""), level=int(_number(params, _MS_LEVEL)) or level)
    if run.needs(record.level):
        try:
            _describe(record, spectrum, params, precursors, groups, run)
        except ValueError as error:
            if record.level == 2:
                raise
            run.warn_of_unread(record, error)
            run.leave_out(f"MS{record.level}")
            return
    run.offer(record, lambda: _peaks(record, spectrum, groups, run))


def _describe(
    record: Record,
    spectrum: Element,
    params: Params,
    precursors: list[Element],
    groups: Groups,
    run: RunBuilder,
) -> None:
    scan = _params(next(spectrum.iter("scan"), None), groups)
    user = {param.get("name"): param.get("value", "") for param in spectrum.iter("userParam")}
    stated = scan.get(_FILTER, params.get(_FILTER))
    line = user.get(_USER_FILTER, "") if stated is None else stated.get("value", "")
    record.scan = scan_in_title(record.title)
    record.retention_time = _seconds(scan.get(_START_TIME), run)
    record.is_negative = _NEGATIVE in params or _NEGATIVE in scan
    record.is_profile = False if _CENTROID in params else True if _PROFILE in params else None
    record.filter_target, record.voltage = target_in_filter(line), voltage_in_filter(line)
    ions = [_params(ion, groups) for p in precursors for ion in p.iter("selectedIon")]
    for place in (params, scan, *ions[:1]):
        for term in place.keys() & {*_VOLTAGES, *_MOBILITIES}:
            with suppress(ValueError):  # the search itself needs neither
                value = numbers.number(place[term].get("value", ""))
                if term in _VOLTAGES:
                    record.voltage = value
                else:
                    record.mobility = value
    if record.level == 3:
        record.parent_titles = tuple(p.get("spectrumRef", "") for p in precursors)
        record.parent_mzs = tuple(_number(ion, _SELECTED_MZ) for ion in ions)
    if record.level == 2:
        _set_precursor(record, precursors, groups, run)
        # Older converters call every activation CID; the instrument's own filter line knows.
        if _FILTER in scan:
            record.activation = activation_in_filter(line, record.activation)
        record.resolution = resolution_in_filter(line)
        with suppress(ValueError):  # free text, which is no reason to refuse a file
            set_monoisotopic_mz(record, numbers.number(user.get(_MONOISOTOPIC) or "0"))


def _set_precursor(
    record: Record, precursors: list[Element], groups: Groups, run: RunBuilder
) -> None:
    ions = [ion for precursor in precursors for ion in precursor.iter("selectedIon")]
    masses = [
        _number(params, _SELECTED_MZ) or _number(params, _OLD_SELECTED_MZ)
        for params in (_params(ion, groups) for ion in ions)
    ]
    selected = next((mz for mz in masses if mz > 0), 0.0)
    if any(mz > 0 and mz != selected for mz in masses):
        run.warn("of several precursors, only the first is searched")
    stated = [
        param
        for ion, mz in zip(ions, masses, strict=True)
        if mz == selected
        for param in _param_list(ion, groups)
    ]
    for accession in (_CHARGE, _POSSIBLE_CHARGE):
        words = [param.get("value", "") for param in stated if param.get("accession") == accession]
        record.charges = record.charges or numbers.charges(" ".join(words))
    window = _params(precursors[0].find("isolationWindow") if precursors else None, groups)
    record.precursor_mz = selected or _number(window, _TARGET)
    record.isolation_only = not selected
    offsets = _number(window, _LOWER_OFFSET), _number(window, _UPPER_OFFSET)
    set_isolation_window(record, _number(window, _TARGET) or selected, *offsets)
    terms = [term for p in precursors for term in _params(p.find("activation"), groups)]
    record.activation = activation_named(" ".join(_ACTIVATIONS.get(term, "") for term in terms))


def _seconds(time: Element | None, run: RunBuilder) -> float:
    if time is None or re.fullmatch(r"|-.*|nan", value := time.get("value", "").strip().lower()):
        return math.nan
    unit = _SECONDS.get(time.get("unitAccession", "")) or _SECONDS.get(time.get("unitName", ""))
    if not unit:
        run.warn("a retention time has no known unit, so it is left empty")
        return math.nan
    return numbers.number(value) * unit


def _peaks(record: Record, spectrum: Element, groups: Groups, run: RunBuilder) -> Peaks:
    mobility = None
    arrays = {_MZ_ARRAY: np.empty(0), _INTENSITY_ARRAY: np.empty(0)}
    stated = spectrum.get("defaultArrayLength") or "0"
    for array in spectrum.iter("binaryDataArray"):
        terms = set(_params(array, groups))
        if terms & _MOBILITY_ARRAYS and record.level == 1:
            mobility = _decode(array.findtext("binary"), terms - _MOBILITY_ARRAYS)
        elif terms & _MOBILITY_ARRAYS:
            run.warn("peaks are spread over ion mobility; merge them (msconvert: scanSumming)")
        for kind in terms & arrays.keys():
            arrays[kind] = _decode(array.findtext("binary"), terms)
            stated = array.get("arrayLength") or stated
    mz, intensity = arrays.values()
    for problem in binary_arrays.check_lengths(
        len(mz), len(intensity), int(numbers.number(stated))
    ):
        run.warn(problem)
    if mobility is not None and len(mobility) != len(mz):
        raise ValueError("its ion mobilities do not match its peaks")
    return Peaks(mz, intensity, mobility)


def _decode(encoded: str | None, terms: set[str]) -> NDArray[np.float64]:
    data = binary_arrays.unpack(encoded, bool(terms & _ZLIB))
    if not data:
        return np.empty(0)
    for term in terms & _NUMPRESS.keys():  # whatever data type is stated beside it, if any
        return _NUMPRESS[term](data)
    if not terms & {_UNCOMPRESSED, *_ZLIB} and (unknown := terms - _PLAIN_ARRAY):
        raise ValueError(f"its peaks are packed in a way that ptmdb cannot read ({min(unknown)})")
    types = terms & _TYPES.keys()
    if len(types) != 1:
        raise ValueError("its peaks do not state one data type that ptmdb knows")
    return binary_arrays.values(data, _TYPES[types.pop()])


def _param_list(element: Element, groups: Groups) -> list[Element]:
    found = element.findall("cvParam")
    for reference in element.findall("referenceableParamGroupRef"):
        if (name := reference.get("ref", "")) not in groups:
            raise ValueError(f"it refers to a parameter group {quoted(name)} that the file lacks")
        found = groups[name] + found
    return found


def _params(element: Element | None, groups: Groups) -> Params:
    params = [] if element is None else _param_list(element, groups)
    return {param.get("accession", ""): param for param in params}


def _number(params: Params, accession: str) -> float:
    """A parameter's value, or 0 if it has none."""
    value = params[accession].get("value", "").strip() if accession in params else ""
    return 0.0 if value.lower() in ("", "nan") else numbers.number(value)
