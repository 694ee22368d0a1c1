"""Protein sequences in FASTA files."""

import hashlib
import re
import string
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ptmdb.errors import PtmdbError
from ptmdb.formats.proteins import accessions
from ptmdb.formats.text import decoding, limits
from ptmdb.formats.text.source import Source

_UPPER = bytes.maketrans(string.ascii_lowercase.encode(), string.ascii_uppercase.encode())
_BLANKS = string.whitespace.encode()
_COMMENT = re.compile(rb"^[ \t]*[;#].*", re.MULTILINE)
_NUMBERING = re.compile(r"(?<!\S)\d+(?!\S)|^\d+", re.MULTILINE)
_TYPED_LINES = 200  # a file longer than this was written by a program, which ends its lines
_FOREIGN = re.compile(r"[^A-Za-z*.\-\s]")


@dataclass(frozen=True)
class Proteins:
    """The target proteins of one or more FASTA files, in the files' order."""

    accessions: list[str]
    headers: list[str]
    sequences: list[str]  # upper case; an inner stop stays as *
    name: str
    decoys_dropped: int
    warnings: list[str]
    content_hash: str  # of the accessions and sequences
    added_contaminants: int = 0  # so many of the last proteins are not from the user's files


class _Entry(NamedTuple):
    source: Source
    line: int
    header: str
    sequence: str


class _Problems:
    """Collects problems with entries, and gives one warning for each kind in each file."""

    def __init__(self) -> None:
        self._lines: dict[tuple[str, str], list[int]] = {}

    def add(self, source: Source, line: int, problem: str) -> None:
        self._lines.setdefault((source.label, problem), []).append(line)

    def warnings(self) -> list[str]:
        return [
            f"{label}: {problem} ({len(lines):,} {'entry' if len(lines) == 1 else 'entries'}, "
            f"first at line {lines[0]})."
            for (label, problem), lines in self._lines.items()
        ]


def read_proteins(paths: Iterable[str | Path]) -> Proteins:
    """Combine FASTA files, without their decoys and exact duplicates."""
    files = list(dict.fromkeys(map(Path, [paths] if isinstance(paths, str) else paths)))
    if not files:
        raise PtmdbError("No proteins were given. Name at least one FASTA file.")
    problems = _Problems()
    entries = [entry for path in files for entry in _read_file(Source.of(path), problems)]
    words = [accessions.identifier(entry.header) for entry in entries]
    targets = []
    for word, is_decoy, entry in zip(words, accessions.decoys(words), entries, strict=True):
        if is_decoy is None:
            problems.add(entry.source, entry.line, "a name like a decoy's was kept as a target")
        if not is_decoy:
            targets.append((accessions.accession(word), entry))
    if not targets:
        raise PtmdbError(
            f"{', '.join(map(str, files))}: every entry is marked as a decoy. Give the target "
            "proteins; ptmdb makes its own decoys."
        )
    kept = _distinct(targets, problems)
    digest = hashlib.sha256()
    for accession, entry in kept.items():
        digest.update(f">{accession}\n{entry.sequence}\n".encode())
    return Proteins(
        accessions=list(kept),
        headers=[entry.header for entry in kept.values()],
        sequences=[entry.sequence for entry in kept.values()],
        name=" + ".join(path.name for path in files),
        decoys_dropped=len(entries) - len(targets),
        warnings=problems.warnings(),
        content_hash=digest.hexdigest(),
    )


def _distinct(targets: list[tuple[str, _Entry]], problems: _Problems) -> dict[str, _Entry]:
    taken = {accession for accession, _ in targets}
    kept: dict[str, _Entry] = {}
    seen, copies = set(), dict.fromkeys(taken, 1)
    for accession, entry in targets:
        if (accession, entry.sequence) in seen:
            continue
        seen.add((accession, entry.sequence))
        name = accession or "unnamed"
        if not accession:
            problems.add(entry.source, entry.line, "a header is empty, so its entry is 'unnamed'")
        elif name in kept:
            problem = "an accession comes again on another sequence, which is kept as ACCESSION~2"
            problems.add(entry.source, entry.line, problem)
        while name in kept or (name != accession and name in taken):
            copies[accession] += 1
            name = f"{accession or 'unnamed'}~{copies[accession]}"
        kept[name] = entry
    return kept


def _read_file(source: Source, problems: _Problems) -> list[_Entry]:
    entries = []
    for line, header, body in _records(source, problems):
        if header.startswith(b"P1;"):  # the line of words below it would be read as residues
            raise source.error("this is PIR format. Export the proteins as FASTA.", line)
        residues = body.translate(_UPPER, _BLANKS).rstrip(b"*")
        sequence = (
            residues.decode()
            if residues.isalpha()
            else _cleaned_sequence(body, source, line, problems)
        )
        if len(sequence) > limits.PROTEIN_RESIDUES:
            raise source.error(
                f"a sequence of {len(sequence):,} letters is past the limit of "
                f"{limits.PROTEIN_RESIDUES:,} residues. If it is a genome, translate it first.",
                line,
            )
        if sequence:
            entries.append(_Entry(source, line, decoding.decode(header).strip(), sequence))
        else:
            problems.add(source, line, "a header without a sequence was left out")
    if not entries:
        raise source.error("it holds no protein sequence. Copy or download the file again.")
    _check_for_nucleotides(entries, problems)
    return entries


def _records(source: Source, problems: _Problems) -> Iterator[tuple[int, bytes, bytes]]:
    """Each entry's line number, header, and the lines below the header."""
    line, size = 1, 0
    start, header = 0, b""
    body: list[bytes] = []

    def warn_of_no_final_newline() -> None:
        if line > _TYPED_LINES:
            problems.add(source, line, "the last line has no line end; the file may be cut short")

    for block in decoding.blocks(source, warn_of_no_final_newline):
        size += len(block)
        if size > limits.FASTA_BYTES:
            raise source.error(
                f"it is past the limit of {limits.FASTA_BYTES:,} bytes. Keep only the proteins of "
                "the organisms in the sample."
            )
        at = 0
        while at < len(block):
            mark = block.find(b">", at)
            lines = block[at:] if mark < 0 else block[at:mark]
            before = lines[lines.rfind(b"\n") + 1 :].strip()
            is_comment = before.startswith((b";", b"#"))
            if not start and _COMMENT.sub(b"", lines).strip():
                raise source.error(
                    "it does not start with a '>' header, so it is not FASTA. Give a protein "
                    "FASTA file, with a line such as '>name' above each sequence."
                )
            body.append(lines + b"\n" if is_comment else lines)
            line += lines.count(b"\n")
            if mark < 0:
                break
            at = block.index(b"\n", mark) + 1
            if not is_comment:
                if before:
                    problems.add(source, line, "a header glued to the line before was split off")
                if start:
                    yield start, header, b"".join(body)
                start, header, body = line, block[mark + 1 : at], []
            line += 1
    if start:
        yield start, header, b"".join(body)


def _cleaned_sequence(body: bytes, source: Source, line: int, problems: _Problems) -> str:
    """The residues of an entry that has more than letters: comments, numbering, stops or gaps."""
    lines = _NUMBERING.sub("", decoding.decode(_COMMENT.sub(b"", body)))
    if foreign := _FOREIGN.search(lines):
        raise source.error(
            f"{foreign[0]!r} is not an amino acid. A sequence holds letters only, without "
            "modifications; a header starts with '>'. Correct the line.",
            line + 1 + lines.count("\n", 0, foreign.start()),
        )
    sequence = "".join(lines.split()).upper()
    if "-" in sequence:
        problems.add(source, line, "gaps ('-') were removed, and do not count as positions")
    if "." in sequence.rstrip("."):
        problems.add(source, line, "a '.' inside a sequence was read as a stop")
    return sequence.replace("-", "").replace(".", "*").rstrip("*")


def _check_for_nucleotides(entries: list[_Entry], problems: _Problems) -> None:
    suspects = [entry for entry in entries if _could_be_bases(entry.sequence[:200])]
    letters = sum(len(entry.sequence) for entry in suspects)
    long = [entry for entry in suspects if len(entry.sequence) >= 50]
    # A few short peptides can be spelled with A, C, G, T and N by chance.
    if (long or letters >= 1000) and 2 * letters > sum(len(entry.sequence) for entry in entries):
        raise entries[0].source.error(
            "it holds nucleotide sequences, not proteins. Give the protein FASTA of the "
            "organism, or translate the sequences first.",
            suspects[0].line,
        )
    for entry in long:
        problems.add(entry.source, entry.line, "a sequence looks like DNA but is read as protein")


def _could_be_bases(start: str) -> bool:
    letters = start.encode()
    return 10 * len(letters.translate(None, b"ACGTUN")) <= len(letters) and len(set(letters)) > 2
