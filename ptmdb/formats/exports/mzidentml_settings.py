"""The parts of mzIdentML around the matches, and its terms."""

from itertools import groupby
from urllib.parse import quote

from ptmdb.formats.exports.markup import DECLARATION, Value, element, opening
from ptmdb.formats.exports.matches import (
    RunInfo,
    Search,
    Selection,
    Shift,
    fixed_masses,
    named_fixed,
)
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
Q_VALUE = "MS:1002354", "PSM-level q-value"


def term(accession: str, name: str, value: Value = None, unit: str | None = None) -> str:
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


def measure(accession: str, name: str, value: Value, unit: str | None = None) -> str:
    return "" if value is None else term(accession, name, value, unit)


def own(name: str, value: Value) -> str:
    return "" if value is None else element("userParam", name=name, value=value)


def head() -> str:
    namespace = "http://psidev.info/psi/pi/mzIdentML/1.2"
    vocabularies = [element("cv", id=name, fullName=name, uri=uri) for name, uri in _VOCABULARIES]
    name = element("SoftwareName", term("MS:1000799", "custom unreleased software tool", "ptmdb"))
    software = element("AnalysisSoftware", name, id="ptmdb", name="ptmdb", version=__version__)
    return (
        DECLARATION
        + opening("MzIdentML", xmlns=namespace, id="ptmdb_export", version="1.2.0")
        + element("cvList", *vocabularies)
        + element("AnalysisSoftwareList", software)
    )


def name_of(shift: Shift) -> str:
    if entry := shift.entry:
        return term(entry.accession, entry.name)
    return term("MS:1001460", "unknown modification", f"{shift.mass:+.4f}")


def passing(threshold: float) -> float:
    """Asking for every match does not make each one an identification."""
    return threshold if threshold < 1 else 0.01


def settings(selection: Selection) -> str:
    """All from the AnalysisCollection to the Inputs."""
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
        protocols.append(_protocol(search, runs, selection.q_value))
        databases[search.database_id] = element(
            "SearchDatabase",
            element("FileFormat", term("MS:1001348", "FASTA format")),
            element("DatabaseName", element("userParam", name=search.database)),
            id=f"DB_{search.database_id}",
            location=quote(search.database),
        )
    spectra = [
        element(
            "SpectraData",
            element("FileFormat", term(*run.file_format)),
            element("SpectrumIDFormat", term(*run.id_format)),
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


def _protocol(search: Search, runs: list[RunInfo], threshold: float) -> str:
    fixed = [
        element(
            "SearchModification",
            element("SpecificityRules", term(*_ENDS[site])) if site in _ENDS else "",
            name_of(named_fixed(mass)),
            fixedMod=True,
            massDelta=mass,
            residues="." if site in _ENDS else site,
        )
        for site, mass in fixed_masses(search.fixed).items()
    ]
    name = element("EnzymeName", element("userParam", name=search.enzyme))
    enzyme = element(
        "Enzyme", name, id=f"ENZ_{search.search_id}", missedCleavages=search.missed_cleavages
    )
    widest = max(runs, key=lambda run: run.fragment_tolerance or 0)
    tolerance = [
        measure(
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
        element("SearchType", term("MS:1001083", "ms-ms search")),
        element(
            "AdditionalSearchParams",
            term("MS:1001211", "parent mass type mono"),
            term("MS:1001256", "fragment mass type mono"),
            own("ptmdb:method", search.method),
            own("ptmdb:version", search.version),
        ),
        element("ModificationParams", *fixed) if fixed else "",
        element("Enzymes", enzyme) if search.enzyme else "",
        element("FragmentTolerance", *tolerance) if has_one_unit else "",
        element("Threshold", term(*Q_VALUE, passing(threshold))),
        id=f"SIP_{search.search_id}",
        analysisSoftware_ref="ptmdb",
    )
