"""mzIdentML 1.1 to 1.3."""

from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from ptmdb.formats.results import hits, scores
from ptmdb.formats.results.hits import Hit, Results, count, optional, required
from ptmdb.formats.results.mzidentml_peptides import Peptide, localised_mods, read_peptide
from ptmdb.formats.spectra.vocabulary import scan_in_title
from ptmdb.formats.text import xml_records
from ptmdb.formats.text.decoding import quoted
from ptmdb.formats.text.parameters import seconds_in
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
_TITLE, _MATCHED_PEAKS = "MS:1000796", "MS:1001121"
_SCANS = ("MS:1003057", "MS:1001115", "MS:1000797")
_TIMES = ("MS:1000016", "MS:1000894", "MS:1001114")


@dataclass
class _Index:
    """The elements that results refer to, by id. They all precede the results in the file."""

    software: dict[str, str] = field(default_factory=dict)
    accessions: dict[str, str] = field(default_factory=dict)
    peptides: dict[str, Peptide] = field(default_factory=dict)
    evidence: dict[str, tuple[str, bool]] = field(default_factory=dict)  # protein, is a decoy
    protocols: dict[str, str] = field(default_factory=dict)  # by spectra data
    fixed: dict[str, dict[str, float]] = field(default_factory=dict)  # by protocol
    runs: dict[str, str] = field(default_factory=dict)
    id_formats: dict[str, str] = field(default_factory=dict)  # by spectra data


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
            index.peptides[key] = read_peptide(element)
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
            index.runs[key] = hits.run_name(hits.unescaped(given.get("location", "")))
            for term in element.iterfind("SpectrumIDFormat/cvParam"):
                index.id_formats[key] = term.get("accession", "")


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
    data = result.get("spectraData_ref", "")
    if data not in index.runs and len(index.runs) == 1:  # Comet's reference can lead nowhere
        (data,) = index.runs
    identifier, scan, place = hits.native_id(
        result.get("spectrumID", ""), index.id_formats.get(data, "")
    )
    title = (terms[_TITLE].get("value") if _TITLE in terms else None) or identifier
    stated = next((f"scan={terms[key].get('value')}" for key in _SCANS if key in terms), "")
    for item in result.iterfind("SpectrumIdentificationItem"):
        if any(term.get("accession") == _CROSS_LINK for term in item):
            results.left_out["a cross-link"] += 1
            continue
        hit = _hit(line, item, index)
        hit.run, hit.title, hit.index = index.runs.get(data, data), title, place
        hit.scan = scan_in_title(stated) or scan or scan_in_title(title)
        # Some programs give the time with each match, not with its spectrum.
        timed = {term.get("accession", ""): term for term in item} | terms
        hit.retention_time = next((_seconds(timed[key]) for key in _TIMES if key in timed), None)
        results.add(hit)


def _hit(line: int, item: Element, index: _Index) -> Hit:
    references = [e.get("peptideEvidence_ref", "") for e in item.iterfind("PeptideEvidenceRef")]
    try:
        peptide = index.peptides[item.get("peptide_ref", "")]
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
        peptide.sequence,
        charge,
        observed,
        rank=count(item.get("rank")) or 0,
        mods=localised_mods(peptide, item),
        peptide_mass=hits.neutral_of(calculated, charge),
        mass_difference=(observed - calculated) * charge if calculated else None,
        proteins=[protein for protein, _ in evidence],
        is_decoy=True if evidence and all(is_decoy for _, is_decoy in evidence) else None,
        scores=scores.known_scores(named),
        matched_peaks=count(matched[0]) if matched else None,
    )


def _seconds(term: Element) -> float | None:
    time = optional(term.get("value"))
    return time and time * seconds_in(term.get("unitAccession", ""), term.get("unitName", ""))
