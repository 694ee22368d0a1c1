"""Readers of de novo sequencing results. `read_predictions` picks the one for a file."""

import re
from pathlib import Path

from ptmdb.formats.denovo import columns, lutefisk, mztab, pepnovo
from ptmdb.formats.denovo.predictions import Predictions
from ptmdb.formats.text import decoding
from ptmdb.formats.text.source import Source

__all__ = ["read_predictions"]


def read_predictions(path: str | Path) -> Predictions:
    """Read Casanovo, InstaNovo, PEAKS, Novor, DeepNovo, PepNovo, Lutefisk or a plain list."""
    source = Source.of(Path(path))
    start, found = decoding.head(source), Predictions(Path(path))
    if re.search(rb"^(MTD|PSH)\t", start, re.MULTILINE):
        mztab.read(source, found)
    elif re.match(rb"\s*Lutefisk", start):
        lutefisk.read(source, found)
    elif re.search(rb"^(PepNovo|#Index\s+RnkScr)", start, re.MULTILINE):
        pepnovo.read(source, found)
    elif re.search(rb"^(BEGIN IONS|\s*<\?xml)", start, re.MULTILINE):
        raise source.error("it is no list of de novo sequences. Give spectra with --spectra.")
    else:
        columns.read(source, found)
    if not found.spectra:
        raise source.error("it holds no sequence. Check that the sequencing program finished.")
    return found
