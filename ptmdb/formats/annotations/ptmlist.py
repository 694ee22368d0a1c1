"""UniProt's vocabulary of modifications, `ptmlist.txt`."""

import re

from ptmdb.formats.annotations.records import Annotations
from ptmdb.formats.text import decoding
from ptmdb.formats.text.source import Source
from ptmdb.seeds.reference import Modification, Site, uncharged

_RESIDUES = dict(
    zip(
        """Alanine Arginine Asparagine Aspartate Cysteine Glutamate Glutamine Glycine Histidine
        Isoleucine Leucine Lysine Methionine Phenylalanine Proline Serine Threonine Tryptophan
        Tyrosine Valine Selenocysteine Pyrrolysine""".split(),  # noqa: SIM905
        "ARNDCEQGHILKMFPSTWYVUO",
        strict=True,
    )
)
_POSITIONS = {"N-terminal.": "protein-n-term", "C-terminal.": "protein-c-term"}
_CLASSES = {"CROSSLNK": "Cross-link", "CARBOHYD": "Other glycosylation"}


def read(source: Source) -> Annotations:
    found = Annotations()
    entry: dict[str, str] = {}
    number = 0
    for number, line in enumerate(map(str.rstrip, decoding.lines(source)), 1):
        if line.startswith("ID   "):
            entry = {"ID": line[5:].strip()}
        elif entry and line.startswith("//"):
            try:
                _add(found, entry)
            except (KeyError, ValueError):
                problem = f"the entry {entry['ID']!r} is damaged. Download the file again."
                raise source.error(problem, number) from None
            entry = {}
        elif entry:
            entry.setdefault(line[:2], line[5:].strip())
    if entry:
        raise source.error("the last entry is cut short. Download the file again.", number)
    return found


def _add(found: Annotations, entry: dict[str, str]) -> None:
    if "MM" not in entry:
        found.left_out += 1
        return
    targets = {_RESIDUES.get(word) for word in re.findall(r"\w+", entry["TG"])}
    position = _POSITIONS.get(entry.get("PP", ""), "anywhere")
    kind = _CLASSES.get(entry["FT"], "Post-translational")
    formula = " ".join(
        element if count == "1" else f"{element}({count})"
        for element, count in re.findall(r"([A-Za-z]+)(-?\d+)", entry.get("CF", ""))
    )
    sites = tuple(Site(r, position, kind, False, ()) for r in sorted(filter(None, targets)))
    listed = Modification(
        "UniProt", entry["AC"], entry["ID"], "", float(entry["MM"]), formula, sites
    )
    found.modifications.append(uncharged(listed))
