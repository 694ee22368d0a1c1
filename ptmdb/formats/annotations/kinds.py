"""Recognises the format of an annotation file from its content."""

import re
from collections.abc import Callable
from typing import NamedTuple

from ptmdb.formats.annotations import humsavar, peff, ptmlist, unimod, uniprot
from ptmdb.formats.annotations.records import Annotations
from ptmdb.formats.text import decoding
from ptmdb.formats.text.source import Source


class Kind(NamedTuple):
    """An annotation format, with its reader."""

    name: str
    mark: str  # a pattern that the start of such a file holds
    read: Callable[[Source], Annotations]


_KINDS = (
    Kind("Unimod", r"<unimod\s[^>]*unimod_tables", unimod.read_tables),
    Kind("Unimod", r"<(umod:)?unimod\s[^>]*schema/unimod_2", unimod.read_xml),
    Kind("Unimod", r"^id: UNIMOD:\d", unimod.read_obo),
    Kind("UniProt XML", r"<(uniprot[\s>]|entry\s[^>]*dataset=)", uniprot.read_xml),
    Kind("ptmlist", r"^AC   PTM-\d", ptmlist.read),
    Kind("UniProt text", r"^ID   \S+ .*\d+ AA\.", uniprot.read_text),
    Kind("PEFF", r"\A\s*# ?PEFF|^>.* \\(ModRes\w*|VariantSimple)=", peff.read),
    Kind("humsavar", r"\sVAR_\d+\s+p\.[A-Z][a-z]{2}\d", humsavar.read),
)


def kind_of(source: Source) -> Kind | None:
    """The file's annotation format, or None if it is in none of them."""
    start = decoding.decode(decoding.head(source))
    return next((kind for kind in _KINDS if re.search(kind.mark, start, re.MULTILINE)), None)
