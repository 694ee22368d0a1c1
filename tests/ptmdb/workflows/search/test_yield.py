"""The yield of a default search on real Orbitrap HCD spectra, against the human proteome."""

import csv

from ptmdb import Store
from tests.paths import SHARED_DATA, needs_shared_data

FOLDER = SHARED_DATA / "spectra" / "human-hcd"
RUNS = ("hek293_f2", "other_d")  # 653 spectra


def closed_search_peptides():
    """By title, the peptides on which closed searches by Sage and Comet agree."""
    with (FOLDER / "labels.tsv").open() as file:
        rows = csv.DictReader(file, delimiter="\t")
        return {
            row["title"]: row["sequence"].replace("I", "L")
            for row in rows
            if row["title"].partition(".")[0] in RUNS
        }


@needs_shared_data
def test_most_spectra_are_matched_and_agree_with_closed_searches(tmp_path):
    store = Store(tmp_path / "human.duckdb")
    runs = [FOLDER / f"{run}.mgf.gz" for run in RUNS]
    store.search(runs, SHARED_DATA / "proteins" / "human.fasta.gz")
    accepted = store.sql("from psms where not is_decoy and q_value <= 0.01").to_pylist()
    found = {match["title"]: match["sequence"].replace("I", "L") for match in accepted}
    agrees = [found[t] == known for t, known in closed_search_peptides().items() if t in found]
    # Each bound leaves a little room beside the measured figure.
    assert len(accepted) >= 545  # 565
    assert sum(match["psm_class"] != "unshifted" for match in accepted) >= 150  # 166
    assert agrees.count(True) >= 268  # 273 of 281
    assert agrees.count(False) <= 10  # 6
