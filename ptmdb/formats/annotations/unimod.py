"""Unimod, in the three formats that unimod.org offers: XML, XML tables and OBO."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from xml.etree.ElementTree import Element, ParseError

from ptmdb.formats.annotations.records import Annotations
from ptmdb.formats.text import decoding, xml_records
from ptmdb.formats.text.source import Source
from ptmdb.seeds.reference import Modification, Site, unimod_place, unimod_tables

_DAMAGED = "an entry is damaged. Download the file again from unimod.org."


def read_xml(source: Source) -> Annotations:
    found = Annotations()
    for line, entry in xml_records.records(source, {"umod:mod", "mod"}):
        try:
            found.modifications.append(_xml_entry(entry))
        except (KeyError, ValueError):
            raise source.error(_DAMAGED, line) from None
    return found


def read_tables(source: Source) -> Annotations:
    try:  # each table is parsed apart from the document's head, so no entity can be declared
        return Annotations(list(unimod_tables(b"".join(decoding.narrow_chunks(source)))))
    except (KeyError, ValueError, ParseError):
        raise source.error(_DAMAGED) from None


def read_obo(source: Source) -> Annotations:
    terms: list[tuple[int, dict[str, list[str]]]] = []
    for number, line in enumerate(map(str.rstrip, decoding.lines(source)), 1):
        if line.startswith("["):
            terms.append((number, defaultdict(list)))
        elif terms and (pair := re.match(r'(?:xref: (\S+) |(\w+): )(?:"(.*)"|(.*))', line)):
            terms[-1][1][pair[1] or pair[2]].append(pair[3] or pair[4] or "")
    found = Annotations()
    for number, term in terms:
        try:
            if term["id"] != ["UNIMOD:0"] and term["id"][0].startswith("UNIMOD:"):
                found.modifications.append(_obo_entry(term))
        except (IndexError, KeyError, ValueError):
            raise source.error(_DAMAGED, number) from None
    return found


def _children(element: Element, name: str) -> list[Element]:
    return [child for child in element if child.tag.rpartition(":")[2] == name]


def _xml_entry(entry: Element) -> Modification:
    (delta,) = _children(entry, "delta")
    return Modification(
        "Unimod",
        f"UNIMOD:{int(entry.attrib['record_id'])}",
        entry.attrib["title"],
        entry.get("full_name", ""),
        float(delta.attrib["mono_mass"]),
        delta.get("composition", ""),
        tuple(
            _site(site.attrib, [n.attrib["mono_mass"] for n in _children(site, "NeutralLoss")])
            for site in _children(entry, "specificity")
        ),
    )


def _obo_entry(term: Mapping[str, list[str]]) -> Modification:
    sites = []
    for group in [key.removesuffix("site") for key in term if re.fullmatch(r"spec_\d+_site", key)]:
        keys = [key for key in term if re.fullmatch(rf"{group}neutral_loss_\d+_mono_mass", key)]
        for index, residue in enumerate(term[f"{group}site"]):
            names = ("position", "classification", "hidden")
            words = {name: term[group + name][: index + 1][-1] for name in names}
            sites.append(_site({"site": residue, **words}, [term[key][0] for key in keys]))
    return Modification(
        "Unimod",
        term["id"][0],
        term["name"][0],
        "".join(term["def"]).rstrip("."),
        float(term["delta_mono_mass"][0]),
        "".join(term["delta_composition"]),
        tuple(sites),
    )


def _site(words: Mapping[str, str], losses: Iterable[str]) -> Site:
    return Site(
        *unimod_place(words["site"], words["position"]),
        words["classification"],
        words.get("hidden", "0") in ("0", "false"),
        tuple(sorted({float(mass) for mass in losses} - {0.0})),
    )
