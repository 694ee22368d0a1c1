"""Do the store-wide q-values hold as runs are added one search at a time?

    python -m benchmarks.store_error_rates STORE proteins.fasta run1.mgf run2.mgf ...

Each protein gets a shuffled copy as an entrapment protein, which no sample holds. A false finding
is as likely to be in the copy as in the real protein, so the share of false findings is about twice
the share of entrapment ones.

    python -m benchmarks.store_error_rates STORE --scores searched.duckdb

Hundreds of searches of one sample, whose scores and classes are drawn from a real store's. Each
gets its own q-values and PEPs, and they are committed a hundred at a time.
"""

import argparse
import random
import re
from pathlib import Path

import numpy as np

from ptmdb import Store
from ptmdb.formats.proteins.fasta import read_proteins
from ptmdb.search.fdr.features import CLASSES
from tests.ptmdb.conftest import commit
from tests.simulated_searches import Sample, Scores, false_findings

PRESENT, ABSENT = 2000, 25_000  # peptides
RIGHT, WRONG = 400, 400  # matches in a search
STEP = 100  # searches
LISTS = {
    "run by run": """select distinct peptidoform, proteins from psms
                     where not is_decoy and q_value <= 0.01""",
    "peptidoforms": "select proteins from peptidoforms where q_value <= 0.01",
    "sites": "select accession as proteins from sites where q_value <= 0.01",
    "proteins": "select accessions as proteins from protein_groups where q_value <= 0.01",
}


def with_entrapment(fasta: Path, out: Path, seed: int) -> None:
    rng = random.Random(seed)

    def shuffled(piece: re.Match[str]) -> str:
        return "".join(rng.sample(piece[0], len(piece[0])))

    proteins = read_proteins([fasta])
    with out.open("w") as file:
        for accession, sequence in zip(proteins.accessions, proteins.sequences, strict=True):
            entrapment = re.sub("[^KR]+", shuffled, sequence)
            file.write(f">{accession}\n{sequence}\n>TRAP{accession}\n{entrapment}\n")


def search_runs(store: Store, fasta: Path, runs: list[Path], seed: int) -> None:
    doubled = store.path.with_suffix(".fasta")
    with_entrapment(fasta, doubled, seed)
    print("runs" + "".join(f"{name + ', % false':>24}" for name in LISTS))
    for number, run in enumerate(runs, 1):
        store.search([run], fasta=[doubled])
        cells = []
        for query in LISTS.values():
            owners = store.sql(query)["proteins"].to_pylist()
            false = sum(all(a.startswith("TRAP") for a in row.split(";")) for row in owners)
            cells.append(f"{len(owners):>18,}{200 * false / max(len(owners), 1):>6.1f}")
        print(f"{number:>4}" + "".join(cells), flush=True)


def real_scores(source: Store, rng: np.random.Generator) -> tuple[Scores, Scores]:
    """A store's right matches, each target as likely as it is right, and its decoys as wrong."""
    rows = source.sql("select score, psm_class, is_decoy, pep from psms order by psm_id")
    score, names, is_decoy, pep = (np.array(column.to_pylist()) for column in rows.columns)
    classes = np.array([CLASSES.index(name) for name in names])
    is_right = ~is_decoy & (rng.random(len(pep)) > pep)
    return Scores(score[is_right], classes[is_right]), Scores(score[is_decoy], classes[is_decoy])


def resample(store: Store, source: Store, searches: int, seed: int) -> None:
    rng = np.random.default_rng(seed)
    sample = Sample(rng, *real_scores(source, rng), PRESENT, ABSENT)
    for done in range(STEP, searches + 1, STEP):
        hits = [hit for _ in range(STEP) for hit in sample.search(RIGHT, WRONG)]
        commit(store.path, sample.proteins, {f"run {done}": hits}, key=str(done))
        shares = (
            f"{view} {false / max(listed, 1):.1%} of {listed:,}"
            for view, (listed, false) in false_findings(store, 0.01).items()
        )
        print(f"{done:>4} searches, false at 0.01:", ", ".join(shares), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("store", type=Path, help="a new file")
    parser.add_argument("fasta", type=Path, nargs="?")
    parser.add_argument("runs", type=Path, nargs="*")
    parser.add_argument("--scores", type=Path, help="a store whose scores are resampled")
    parser.add_argument("--searches", type=int, default=400)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    if bool(args.scores) == bool(args.runs):
        parser.error("give either a FASTA file and runs, or --scores")
    if args.scores:
        resample(Store(args.store), Store(args.scores), args.searches, args.seed)
    else:
        search_runs(Store(args.store), args.fasta, args.runs, args.seed)


if __name__ == "__main__":
    main()
