"""X!Tandem's own XML."""

import re
from xml.etree.ElementTree import Element

from ptmdb.formats.results import hits, scores
from ptmdb.formats.results.hits import Hit, Modification, Results, count, optional, required
from ptmdb.formats.spectra.vocabulary import scan_in_title
from ptmdb.formats.text import numbers, xml_records

_ENDS = {"[": "N-term", "]": "C-term"}
_ACETYL = 42.010565  # which X!Tandem tries on proteins' N-termini unasked


def read(results: Results) -> None:
    """Add the matches of an X!Tandem file. Its settings come after them."""
    run = ""
    settings: dict[str, str] = {}
    for line, element in xml_records.records(results.source, ("group",), ("bioml",)):
        with results.at(line):
            if element.tag == "bioml":
                run = hits.run_name("".join(re.findall("'(.*)'", element.get("label", ""))))
            elif element.get("type") == "model":
                _read_model(line, run, element, results)
            elif "unused" not in element.get("label", ""):
                settings |= {n.get("label", ""): n.text or "" for n in element.iter("note")}
    results.engine = settings.get("process, version", "")
    fixed = _listed(settings.get("residue, modification mass", ""))
    if "residue, modification mass" in settings:
        results.fixed[""] = {site: mass for mass, site in fixed if mass}
    varied = [_listed(value) for name, value in settings.items() if "potential" in name]
    on_ends = [(_ACETYL, "N-term"), *fixed, *(entry for listed in varied for entry in listed)]
    for hit in results.hits:
        _move_to_ends(hit, on_ends)


def _listed(setting: str) -> list[tuple[float, str]]:
    """The masses and sites in `57.02@C,229.16@[`."""
    found = re.findall(r"([+-]?[0-9]{1,6}(?:\.[0-9]*)?)@([A-Z\[\]])", setting)
    return [(float(mass), _ENDS.get(site, site)) for mass, site in found]


def _read_model(line: int, run: str, group: Element, results: Results) -> None:
    charge = hits.charge_of(group.get("z"))
    observed = required(group.get("mh"), "mh") - numbers.PROTON
    title = group.findtext("group/note[@label='Description']", "")
    title = title.partition("RTINSECONDS=")[0].strip() or f"id={group.get('id')}"
    by_peptide: dict[tuple[str, tuple[Modification, ...]], Hit] = {}
    for protein in group.iterfind("protein"):
        header = (protein.findtext("note") or protein.get("label", "")).strip()
        is_reversed = header.endswith(":reversed")  # a decoy of X!Tandem's own making
        name = "DECOY_" * is_reversed + "".join(header.removesuffix(":reversed").split()[:1])
        if sequence := "".join(protein.findtext("peptide", "").split()):
            results.sequences[name] = sequence
        for domain in protein.iter("domain"):
            calculated = required(domain.get("mh"), "mh") - numbers.PROTON
            hit = Hit(
                line,
                domain.get("seq", ""),
                charge,
                hits.mz_of(observed, charge),
                run=run,
                title=title,
                scan=scan_in_title(title),
                retention_time=optional(group.get("rt", "").removeprefix("PT").removesuffix("S")),
                mods=_mods(domain),
                peptide_mass=calculated,
                mass_difference=observed - calculated,
                scores=scores.known_scores(domain.items()),
                missed_cleavages=count(domain.get("missed_cleavages")),
            )
            by_peptide.setdefault((hit.sequence, tuple(hit.mods)), hit).proteins.append(name)
    for hit in by_peptide.values():
        results.add(hit)


def _mods(domain: Element) -> list[Modification]:
    before = int(required(domain.get("start"), "start")) - 1
    return [
        Modification(
            int(required(aa.get("at"), "at")) - before, required(aa.get("modified"), "modified")
        )
        for aa in domain.iter("aa")
    ]


def _move_to_ends(hit: Hit, searched: list[tuple[float, str]]) -> None:
    """Move terminal modifications to the termini, from the residues where X!Tandem puts them."""
    length = len(hit.sequence)
    for end, at, to in (("N-term", 1, 0), ("C-term", length, length + 1)):
        for number, mod in enumerate(hit.mods):
            sites = {site for mass, site in searched if abs(mass - mod.mass) < 0.001}
            same_mass = [c for c in hit.mods if c.position == at and c.mass == mod.mass]
            could_stay = hit.sequence[at - 1] in sites and len(same_mass) == 1
            if mod.position == at and end in sites and not could_stay:
                hit.mods[number] = mod._replace(position=to)
                break
