"""Large FASTA files as they were last read, kept in the cache under a hash of their bytes."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ptmdb.formats.proteins import fasta
from ptmdb.formats.proteins.fasta import Proteins
from ptmdb.formats.text import source
from ptmdb.workflows import cache_files

_LEAST_BYTES = 200_000  # a smaller file is read in a few hundredths of a second


def cached_proteins(cache: Path, files: Sequence[Path]) -> Proteins:
    """What `read_proteins` gives for the files."""
    key = _key(files)
    if key is None:
        return fasta.read_proteins(files)
    path = cache / f"proteins-{key}" / "proteins"
    with suppress(*cache_files.DAMAGE):
        text = {name: str(array.data, "utf-8") for name, array in cache_files.read(path).items()}
        return replace(Proteins(**json.loads(text["rest"])), sequences=text["sequences"].split(","))
    proteins = fasta.read_proteins(files)
    if _key(files) == key:  # or else a file changed while it was read
        rest = json.dumps(vars(proteins) | {"sequences": []})
        text = {"rest": rest, "sequences": ",".join(proteins.sequences)}
        cache_files.write(path, {name: np.frombuffer(text[name].encode(), "u1") for name in text})
    return proteins


def _key(files: Sequence[Path]) -> str | None:
    """A hash of the files, their names and the code that reads them; None if not worth keeping."""
    folders = (Path(module.__file__ or "").parent for module in (fasta, source))
    code = sorted(file for folder in folders for file in folder.glob("*.py"))
    digest = hashlib.sha256(repr(files).encode())  # the warnings name them
    try:
        # A pipe can be read only once.
        if not all(map(Path.is_file, files)) or sum(f.stat().st_size for f in files) < _LEAST_BYTES:
            return None
        for path in (*files, *code):
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    except OSError:  # the reader says what is wrong
        return None
    return digest.hexdigest()[:20]
