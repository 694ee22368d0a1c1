"""Keeps a small store of today's format, for later versions to open.

From the checkout, at a release: python -m tests.schema.keep_format
Once a format is released, its files never change: a new schema is a new format.
"""

import hashlib
import json
import lzma
import re
import tempfile
from pathlib import Path

from ptmdb import Store
from ptmdb.schema import migrations, views
from tests import simulated_files

KEPT = Path(__file__).with_name("formats")
# What users rely on: a later version must give the same answers.
QUESTIONS = (
    "select method, count(*), count(*) filter (not is_decoy and q_value <= 0.01) "
    "from psms group by method",
    "select experiment, sample, run, md5(string_agg(title || peptidoform, '' order by psm_id)) "
    "from all_psms group by all",
    "select name, residue, count(*) from psm_shifts group by all",
    "select count(*), sum(len(mz))::int, round(max(list_max(mz)), 3) from spectra",
    "select count(*), count(distinct accession) from peptides",
    "select count(*) from alignments",
    "select accession, start, stop, round(mass, 2) from fingerprint_shifts",
    "select list_name, accession, site from list_items",
    "select name, condition, replicate from samples",
)


def answers(store, questions=QUESTIONS):
    found = {question: store.sql(f"from ({question}) order by all") for question in questions}
    return {
        question: [[*row.values()] for row in table.to_pylist()]
        for question, table in found.items()
    }


def views_hash():
    """Comments and layout aside."""
    words = re.sub(r"--.*", "", "\n".join(views.create_statements())).split()
    return hashlib.sha256("".join(words).encode()).hexdigest()


def main():
    kept = KEPT / f"format{migrations.current_format()}"
    KEPT.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        store = simulated_files.fill(Store(folder / "store.duckdb"), folder)
        notes = {"views": views_hash(), "answers": answers(store)}
        kept.with_suffix(".xz").write_bytes(lzma.compress(store.path.read_bytes(), preset=9))
    kept.with_suffix(".json").write_text(json.dumps(notes, indent=1) + "\n")
    print(f"{kept}.xz: {kept.with_suffix('.xz').stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
