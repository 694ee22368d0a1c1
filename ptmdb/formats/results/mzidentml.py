"""mzIdentML 1.1 to 1.3."""

import math
from dataclasses import dataclass, field
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from ptmdb.formats import proforma
from ptmdb.formats.results import hits, scores
from ptmdb.formats.results.hits import Hit, Modification, Results, count, optional, required
from ptmdb.formats.spectra.vocabulary import index_in_title, scan_in_title
from ptmdb.formats.text import xml_records
from ptmdb.formats.text.decoding import quoted
from ptmdb.search.chemistry.masses import RESIDUE_MASSES

_TAGS = (
    "AnalysisSoftware",
    "DBSequence",
    "Peptide",
    "PeptideEvidence",
    "SpectrumIdentification",
    "SpectrumIdentificationProtocol",
    "SpectraData",
    "SpectrumIdentificationResult",
)
_ENDS = {"MS:1001189": "N-term", "MS:1001190": "C-term"}  # of any peptide
_CROSS_LINK = "MS:1002511"
_TITLE, _SCANS, _MATCHED_PEAKS = "MS:1000796", "MS:1001115", "MS:1001121"
_TIMES = ("MS:1000016", "MS:1000894", "MS:1001114")


@dataclass
class _Index:
    """The elements that results refer to, by id. They all precede the results in the file."""

    software: dict[str, str] = field(default_factory=dict)
    accessions: dict[str, str] = field(default_factory=dict)
    peptides: dict[str, tuple[str, list[Modification]]] = field(default_factory=dict)
    evidence: dict[str, tuple[str, bool]] = field(default_factory=dict)  # protein, is a decoy
    protocols: dict[str, str] = field(default_factory=dict)  # by spectra data
    fixed: dict[str, dict[str, float]] = field(default_factory=dict)  # by protocol
    runs: dict[str, str] = field(default_factory=dict)


def read(results: Results) -> None:
    """Add the matches of an mzIdentML file."""
    index = _Index()
    for line, element in xml_records.records(results.source, _TAGS):
        with results.at(line):
            if element.tag == "SpectrumIdentificationResult":
                _read_result(line, element, index, results)
            else:
                _remember(element, index, results)
    if len(index.fixed) == 1:  # which also serves files whose references lead nowhere
        (results.fixed[""],) = index.fixed.values()
    for data, protocol in index.protocols.items():
        if data in index.runs and protocol in index.fixed:
            results.fixed[index.runs[data]] = index.fixed[protocol]


def _remember(element: Element, index: _Index, results: Results) -> None:
    given = {name.lower(): value for name, value in element.items()}  # Comet's case is its own
    key = given.get("id", "")
    match element.tag:
        case "AnalysisSoftware":
            names = [entry.get("name") for entry in element.iter() if entry.get("name")]
            index.software[key] = f"{names[0] if names else key} {given.get('version', '')}".strip()
        case "DBSequence":
            index.accessions[key] = given.get("accession", key)
            if sequence := "".join(element.findtext("Seq", "").split()):
                results.sequences[index.accessions[key]] = sequence
        case "Peptide":
            sequence = element.findtext("PeptideSequence", "").strip()
            tags = ("Modification", "SubstitutionModification")
            index.peptides[key] = sequence, [_mod(one) for one in element if one.tag in tags]
        case "PeptideEvidence":
            protein = given.get("dbsequence_ref", "")
            is_decoy = given.get("isdecoy", "").lower() in ("true", "1")
            index.evidence[key] = index.accessions.get(protein, protein), is_decoy
        case "SpectrumIdentification":
            protocol = given.get("spectrumidentificationprotocol_ref", "")
            index.protocols |= {data.get("spectraData_ref", ""): protocol for data in element}
        case "SpectrumIdentificationProtocol":
            results.engine = index.software.get(given.get("analysissoftware_ref", ""), "")
            index.fixed[key] = _fixed(element)
        case "SpectraData":
            index.runs[key] = hits.run_name(unquote(given.get("location", "")))


def _mod(element: Element) -> Modification:
    mass, name = optional(element.get("monoisotopicMassDelta")), None
    for term in element.iter("cvParam"):
        accession = term.get("accession", "").replace("UNIMOD:UNIMOD:", "UNIMOD:")
        if entry := proforma.unimod_entry(accession):
            mass, name = entry.mass if mass is None else mass, entry.accession
        name = name or term.get("value") or term.get("name")
    if mass is None:
        before, after = (
            RESIDUE_MASSES.get(element.get(f"{which}Residue", ""), math.nan)
            for which in ("original", "replacement")
        )
        mass = after - before
    return Modification(count(element.get("location")), mass, name)


def _fixed(protocol: Element) -> dict[str, float]:
    fixed: dict[str, float] = {}
    for entry in protocol.iter("SearchModification"):
        mass = optional(entry.get("massDelta"))
        if entry.get("fixedMod") not in ("true", "1") or not mass:
            continue
        residues = [letter for letter in entry.get("residues", "") if letter in RESIDUE_MASSES]
        rules = [rule.get("accession", "") for rule in entry.iterfind("SpecificityRules/cvParam")]
        ends = [_ENDS[rule] for rule in rules if rule in _ENDS and not residues]
        fixed |= dict.fromkeys(ends if rules else residues, mass)
    return fixed


def _read_result(line: int, result: Element, index: _Index, results: Results) -> None:
    terms = {term.get("accession", ""): term for term in result.iterfind("cvParam")}
    identifier, data = result.get("spectrumID", ""), result.get("spectraData_ref", "")
    title = (terms[_TITLE].get("value") if _TITLE in terms else None) or identifier
    stated = f"scan={terms[_SCANS].get('value')}" if _SCANS in terms else ""
    run = index.runs.get(data, next(iter(index.runs.values())) if len(index.runs) == 1 else data)
    for item in result.iterfind("SpectrumIdentificationItem"):
        if any(term.get("accession") == _CROSS_LINK for term in item):
            results.left_out["a cross-link"] += 1
            continue
        hit = _hit(line, item, index)
        hit.run, hit.title, hit.index = run, title, index_in_title(identifier)
        hit.scan = scan_in_title(stated) or scan_in_title(identifier) or scan_in_title(title)
        hit.retention_time = next((_seconds(terms[key]) for key in _TIMES if key in terms), None)
        results.add(hit)


def _hit(line: int, item: Element, index: _Index) -> Hit:
    references = [e.get("peptideEvidence_ref", "") for e in item.iterfind("PeptideEvidenceRef")]
    try:
        sequence, mods = index.peptides[item.get("peptide_ref", "")]
        evidence = [index.evidence[reference] for reference in references]
    except KeyError as error:
        raise ValueError(f"{quoted(error.args[0])} is referred to but not defined") from None
    charge = hits.charge_of(item.get("chargeState"))
    observed = required(item.get("experimentalMassToCharge"), "experimentalMassToCharge")
    calculated = optional(item.get("calculatedMassToCharge"))
    named = [(term.get("name", ""), term.get("value", "")) for term in item]
    matched = [term.get("value") for term in item if term.get("accession") == _MATCHED_PEAKS]
    return Hit(
        line,
        sequence,
        charge,
        observed,
        rank=count(item.get("rank")) or 0,
        mods=hits.with_site_probabilities(mods, named),
        peptide_mass=hits.neutral_of(calculated, charge),
        mass_difference=(observed - calculated) * charge if calculated else None,
        proteins=[protein for protein, _ in evidence],
        is_decoy=True if evidence and all(is_decoy for _, is_decoy in evidence) else None,
        scores=scores.known_scores(named),
        matched_peaks=count(matched[0]) if matched else None,
    )


def _seconds(term: Element) -> float | None:
    time = optional(term.get("value"))
    is_in_minutes = term.get("unitAccession") == "UO:0000031" or term.get("unitName") == "minute"
    return 60 * time if time and is_in_minutes else time
