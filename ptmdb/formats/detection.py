"""Tells a file's format from its content, and from its name only where the content cannot."""

import re
from pathlib import Path

from ptmdb.errors import PtmdbError
from ptmdb.formats.text import decoding
from ptmdb.formats.text.source import Source, plain_name

SPECTRUM_SUFFIXES = (".mgf", ".mzml", ".mzmlb", ".mzxml", ".ms2", ".pkl", ".dta", "_dta.txt")
VENDOR_SUFFIXES = (".raw", ".wiff", ".wiff2", ".d", ".baf", ".yep", ".lcd", ".tdf", ".tdf_bin")
RUN_SUFFIXES = (*SPECTRUM_SUFFIXES, *VENDOR_SUFFIXES, ".zip")
THERMO_MAGIC = b"\x01\xa1" + "Finnigan".encode("utf-16-le")
HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
_FASTA_SUFFIXES = (".fasta", ".fa", ".faa", ".fas", ".fsa", ".fna", ".pep", ".peff")
_FASTA = re.compile(rb"(?>(?:\s*+[;#][^\n]*+)*)\s*+>")
_MARKS = {
    "mzML": re.compile(rb"\A\s*+(?=<).*?<(?:indexed)?mzML[\s>]", re.DOTALL),
    "mzXML": re.compile(rb"\A\s*+(?=<).*?<(?:mzXML|msRun)[\s>]", re.DOTALL),
    "MGF": re.compile(rb"^[ \t]*BEGIN[ \t]+IONS", re.MULTILINE | re.IGNORECASE),
    "ms2": re.compile(rb"^S[ \t]+\d+[ \t]+\d", re.MULTILINE),
}
_BY_NAME = {".mgf": "MGF", ".ms2": "ms2", ".pkl": "pkl", ".dta": "dta", "_dta.txt": "dta"}
READABLE = "mzML, mzMLb, mzXML, MGF, ms2, pkl, dta, Thermo .raw and Bruker .d"


def has_suffix(name: str, suffixes: str | tuple[str, ...]) -> bool:
    """Whether a file name has one of the suffixes, ignoring case and a compression suffix."""
    return plain_name(name).lower().endswith(suffixes)


def is_fasta(source: Source) -> bool:
    """Whether a file is FASTA, by its first header or else by its suffix."""
    start = decoding.head(source)
    if _FASTA.match(start):
        return True
    is_spectra = any(mark.search(start) for mark in _MARKS.values())
    return has_suffix(source.label, _FASTA_SUFFIXES) and not is_spectra


def binary_format(source: Source) -> str | None:
    """`Thermo raw` or `mzMLb`, if a file starts like one."""
    start = next(source.chunks(len(THERMO_MAGIC)), b"")
    if start == THERMO_MAGIC:
        return "Thermo raw"
    return "mzMLb" if start.startswith(HDF5_MAGIC) else None


def spectrum_format(source: Source) -> str:
    """The name of a spectrum file's format, or `zip`. Raises a PtmdbError for any other file."""
    if name := binary_format(source):
        return name
    start = decoding.head(source)
    if not start.strip():
        raise source.error("the file is empty. Copy or export it again.")
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "zip"
    for name, mark in _MARKS.items():
        if mark.search(start):
            return name
    if has_suffix(source.label, VENDOR_SUFFIXES):
        raise vendor_error(Path(source.label))
    if _FASTA.match(start):
        raise source.error("it holds sequences, not spectra. Give a FASTA file with --fasta.")
    if re.search(rb"<(?:!doctype )?html", start[:2000], re.IGNORECASE):
        raise source.error("it is a web page, not spectra. Download the file itself again.")
    if start.startswith(b"version https://git-lfs"):
        raise source.error("it is a Git LFS pointer, not spectra. Fetch it with git lfs pull.")
    if b"\0" not in start and not start.lstrip().startswith(b"<"):
        for suffix, name in _BY_NAME.items():
            if has_suffix(source.label, suffix):
                return name
    raise source.error(
        f"it is damaged, or in no format that ptmdb knows. ptmdb reads {READABLE}; "
        "msconvert converts most others."
    )


def vendor_error(path: Path) -> PtmdbError:
    """The error for a vendor's raw file, which says how to convert it."""
    if path.suffix.lower() in (".tdf", ".tdf_bin"):
        return PtmdbError(f"{path}: this is one part of a Bruker run. Name its .d folder.")
    is_file = path.suffix.lower() == ".raw" and not path.is_dir()  # Waters' .raw is a folder
    return PtmdbError(
        f"{path}: this is {'a damaged Thermo file, or ' if is_file else ''}a vendor's raw data "
        "that ptmdb cannot read. Convert it to mzML with ProteoWizard: "
        f'msconvert "{path.name}" --mzML --filter "peakPicking vendor"'
    )
