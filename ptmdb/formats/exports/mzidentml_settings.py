"""The header and search settings of an mzIdentML file, and its cvParam elements."""

from collections.abc import Collection
from itertools import groupby
from urllib.parse import quote

from ptmdb.formats.exports import enzymes
from ptmdb.formats.exports.markup import DECLARATION, Value, element, opening
from ptmdb.formats.exports.matches import (
    RunInfo,
    Search,
    Selection,
    fixed_masses,
    named_fixed,
)
from ptmdb.seeds.reference import Modification as Entry
from ptmdb.version import __version__

_VOCABULARIES = (
    ("PSI-MS", "https://raw.githubusercontent.com/HUPO-PSI/psi-ms-CV/master/psi-ms.obo"),
    ("UNIMOD", "http://www.unimod.org/obo/unimod.obo"),
    ("UO", "http://purl.obolibrary.org/obo/uo.obo"),
)
_UNITS = {
    "ppm": ("UO:0000169", "parts per million"),
    "Da": ("UO:0000221", "dalton"),
    "s": ("UO:0000010", "second"),
}
_ENDS = {
    "N-term": ("MS:1001189", "modification specificity peptide N-term"),
    "C-term": ("MS:1001190", "modification specificity peptide C-term"),
}


def cv_param(accession: str, name: str, value: Value = None, unit: str | None = None) -> str:
    unit_accession, unit_name = _UNITS.get(unit or "", (None, None))
    return element(
        "cvParam",
        cvRef="UNIMOD" if accession.startswith("UNIMOD") else "PSI-MS",
        accession=accession,
        name=name,
        value=value,
        unitCvRef=unit_name and "UO",
        unitAccession=unit_accession,
        unitName=unit_name,
    )


def optional_cv_param(accession: str, name: str, value: Value, unit: str | None = None) -> str:
    return "" if value is None else cv_param(accession, name, value, unit)


def user_param(name: str, value: Value) -> str:
    return "" if value is None else element("userParam", name=name, value=value)


def head() -> str:
    namespace = "http://psidev.info/psi/pi/mzIdentML/1.2"
    vocabularies = [element("cv", id=name, fullName=name, uri=uri) for name, uri in _VOCABULARIES]
    # The mapping rules allow only the term of a named program here, and PSI-MS has none for ptmdb.
    name = element("SoftwareName", element("userParam", name="ptmdb"))
    software = element("AnalysisSoftware", name, id="ptmdb", name="ptmdb", version=__version__)
    return (
        DECLARATION
        + opening("MzIdentML", xmlns=namespace, id="ptmdb_export", version="1.2.0")
        + element("cvList", *vocabularies)
        + element("AnalysisSoftwareList", software)
    )


def modification_param(entry: Entry | None, mass: float, names: str = "") -> str:
    if entry:
        return cv_param(entry.accession, entry.name)
    described = f"{mass:+.4f} ({names})" if names else f"{mass:+.4f}"
    return cv_param("MS:1001460", "unknown modification", described)


def pass_threshold(threshold: float) -> float:
    """The q-value up to which a match passes. An export of all matches still passes only 1%."""
    return threshold if threshold < 1 else 0.01


def settings(selection: Selection, localised: Collection[int]) -> str:
    """The XML from the start of AnalysisCollection to the end of Inputs.

    `localised` has the ids of the searches whose matches have site scores.
    """
    analyses, protocols, databases = [], [], {}
    for search, group in groupby(selection.runs, lambda run: run.search):
        runs, number = list(group), search.search_id
        analysis = element(
            "SpectrumIdentification",
            *(element("InputSpectra", spectraData_ref=f"SD_{run.run_id}") for run in runs),
            element("SearchDatabaseRef", searchDatabase_ref=f"DB_{search.database_id}"),
            id=f"SI_{number}",
            spectrumIdentificationProtocol_ref=f"SIP_{number}",
            spectrumIdentificationList_ref=f"SIL_{number}",
        )
        analyses.append(analysis)
        protocols.append(_protocol(search, runs, selection.q_value, number in localised))
        databases[search.database_id] = element(
            "SearchDatabase",
            element("FileFormat", cv_param("MS:1001348", "FASTA format")),
            element("DatabaseName", element("userParam", name=search.database)),
            id=f"DB_{search.database_id}",
            location=quote(search.database),
        )
    spectra = [
        element(
            "SpectraData",
            element("FileFormat", cv_param(*run.file_format)),
            element("SpectrumIDFormat", cv_param(*run.id_format)),
            id=f"SD_{run.run_id}",
            name=run.name,
            location=run.location,
        )
        for run in selection.runs
    ]
    return (
        element("AnalysisCollection", *analyses)
        + element("AnalysisProtocolCollection", *protocols)
        + "<DataCollection>\n"
        + element("Inputs", *databases.values(), *spectra)
    )


def _protocol(search: Search, runs: list[RunInfo], threshold: float, is_localised: bool) -> str:
    fixed = [
        element(
            "SearchModification",
            element("SpecificityRules", cv_param(*_ENDS[site])) if site in _ENDS else "",
            modification_param(named_fixed(mass).entry, mass),
            fixedMod=True,
            massDelta=mass,
            residues="." if site in _ENDS else site,
        )
        for site, mass in fixed_masses(search.fixed).items()
    ]
    known = enzymes.NAMES.get(search.enzyme or "")
    term = cv_param(known.accession, known.name) if known else user_param("rule", search.enzyme)
    name = element("EnzymeName", term)
    enzyme = element(
        "Enzyme", name, id=f"ENZ_{search.search_id}", missedCleavages=search.missed_cleavages
    )
    widest = max(runs, key=lambda run: run.fragment_tolerance or 0)
    tolerance = [
        optional_cv_param(
            accession,
            f"search tolerance {side} value",
            widest.fragment_tolerance,
            widest.fragment_unit,
        )
        for accession, side in (("MS:1001412", "plus"), ("MS:1001413", "minus"))
    ]
    has_one_unit = widest.fragment_tolerance and len({run.fragment_unit for run in runs}) == 1
    return element(
        "SpectrumIdentificationProtocol",
        element("SearchType", cv_param("MS:1001083", "ms-ms search")),
        element(
            "AdditionalSearchParams",
            cv_param("MS:1001211", "parent mass type mono"),
            cv_param("MS:1001256", "fragment mass type mono"),
            cv_param("MS:1002491", "modification localization scoring")
            if is_localised
            else cv_param("MS:1002495", "no special processing"),
            user_param("ptmdb:method", search.method),
            user_param("ptmdb:version", search.version),
        ),
        element("ModificationParams", *fixed) if fixed else "",
        element("Enzymes", enzyme) if search.enzyme else "",
        element("FragmentTolerance", *tolerance) if has_one_unit else "",
        element(
            "Threshold", cv_param("MS:1002260", "PSM:FDR threshold", pass_threshold(threshold))
        ),
        id=f"SIP_{search.search_id}",
        analysisSoftware_ref="ptmdb",
    )
