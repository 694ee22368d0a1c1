"""Names, modified residues and single-residue variants in UniProt entries, as XML or flat text."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ptmdb.formats.annotations import records
from ptmdb.formats.annotations.records import Annotations, KnownName, KnownSite, KnownVariant
from ptmdb.formats.text import decoding, xml_records
from ptmdb.formats.text.source import Source

_XML_KINDS = {
    "modified residue": "MOD_RES",
    "glycosylation site": "CARBOHYD",
    "lipid moiety-binding region": "LIPID",
    "cross-link": "CROSSLNK",
    "sequence variant": "VARIANT",
}
# Before 2019 a feature had its ends in two columns and its note on the same line.
_LOCATION = re.compile(r"(?:(\S+):)?(\d+)(?:(?:\.\.|\s+)(\d+))?(?:\s+(.*))?")
_CHANGE = re.compile(r"([A-Z]) -> ([A-Z])(?:\s*\((.*)\))?\.?(?:\s*/FTId.*)?")


class _Feature(NamedTuple):
    kind: str
    isoform: str | None
    position: int | None  # None unless it is one residue at a sure place
    note: str
    change: tuple[str, str] = ("", "")
    variant_id: str | None = None


def read_xml(source: Source) -> Annotations:
    found = Annotations()
    for line, entry in xml_records.records(source, {"entry"}):
        accession = (entry.findtext("accession") or "").strip()
        if not accession:
            raise source.error("an entry has no accession. Download the file again.", line)
        names = {
            disease.findtext("acronym", ""): disease.findtext("name", "")
            for disease in entry.iterfind("comment/disease")
        }
        sequence = "".join(entry.findtext("sequence", "").split())
        features = [f for f in entry.iterfind("feature") if f.get("type") in _XML_KINDS]
        _add(found, accession, sequence, map(_xml_feature, features), names)
        paths = ("gene/name[@type='primary']", "protein/*/fullName", "name")
        called = (entry.findtext(path, "").strip() or None for path in paths)
        found.names.append(KnownName(accession, *called))
    return found


def read_text(source: Source) -> Annotations:
    found = Annotations()
    entry: list[str] = []
    number = 0
    for number, line in enumerate(map(str.rstrip, decoding.lines(source)), 1):
        if not line.startswith("//"):
            entry += [line] if line else []
            continue
        accessions = [word for part in _coded(entry, "AC") for word in re.findall(r"[\w-]+", part)]
        if not accessions:
            raise source.error("an entry has no AC line. Download the file again.", number)
        comments = " ".join(part.strip() for part in _coded(entry, "CC"))
        diseases = re.findall(r"DISEASE: (?:\[[^]]*\]: )?([^:\[]+?) \(([^()]+)\) \[MIM", comments)
        sequence = "".join("".join(_coded(entry, "  ")).split())
        names = {acronym: name for name, acronym in diseases}
        _add(found, accessions[0], sequence, _text_features(entry), names)
        found.names.append(KnownName(accessions[0], *_text_names(entry)))
        entry = []
    if _coded(entry, "ID"):
        raise source.error("the last entry is cut short. Download the file again.", number)
    return found


def _coded(entry: list[str], code: str) -> list[str]:
    return [line[5:] for line in entry if line.startswith(code)]


def _text_names(entry: list[str]) -> Iterator[str | None]:
    """The entry's gene, protein name and entry name."""
    for code, pattern in ("GN", r"\bName=([^;{]+)"), ("DE", r"Full=([^;{]+)"), ("ID", r"(\S+)"):
        found = re.search(pattern, " ".join(_coded(entry, code)))
        yield found[1].strip() if found else None


def _xml_feature(feature: Element) -> _Feature:
    location = feature.find("location")
    place = feature.find("location/position")
    position = place.get("position", "") if place is not None else ""
    return _Feature(
        _XML_KINDS[feature.get("type", "")],
        location.get("sequence") if location is not None else None,
        int(position) if position.isdecimal() else None,
        feature.get("description", ""),
        (feature.findtext("original", "").strip(), feature.findtext("variation", "").strip()),
        feature.get("id"),
    )


def _text_features(entry: list[str]) -> Iterator[_Feature]:
    blocks: list[list[str]] = []
    for part in _coded(entry, "FT"):
        if part[:1].strip():
            blocks.append(part.split(maxsplit=1))
        elif blocks:
            blocks[-1].append(part.strip())
    for kind, *body in blocks:
        if kind not in _XML_KINDS.values():
            continue
        place = _LOCATION.fullmatch(body[0]) if body else None
        if place is None or place[3] not in (None, place[2]):
            yield _Feature(kind, None, None, "")
            continue
        rest = " ".join([place[4] or "", *body[1:]]).strip()
        quoted = re.search(r'/note="([^"]*)"', rest)
        note = quoted[1] if quoted else re.split(r"\.? ?(?:\{ECO|/FTId|/id=|/evid)", rest)[0]
        change = _CHANGE.fullmatch(note) if kind == "VARIANT" else None
        variant_id = re.search(r"VAR_\d+", rest)
        yield _Feature(
            kind,
            place[1],
            int(place[2]),
            change[3] or "" if change else note.rstrip("."),
            (change[1], change[2]) if change else ("", ""),
            variant_id[0] if variant_id else None,
        )


def _add(
    found: Annotations,
    accession: str,
    sequence: str,
    features: Iterable[_Feature],
    names: Mapping[str, str],
) -> None:
    for kind, isoform, position, note, (before, after), variant_id in features:
        owner = isoform or accession
        if position is None or (kind == "VARIANT" and not len(before) == len(after) == 1):
            found.left_out += 1
        elif kind == "VARIANT":
            labels = records.dbsnp_id(note), records.diseases(note, names)
            found.variants.append(KnownVariant(owner, position, before, after, variant_id, *labels))
        else:
            residue = None if isoform else sequence[position - 1 : position] or None
            found.sites.append(KnownSite(owner, position, residue, note))
