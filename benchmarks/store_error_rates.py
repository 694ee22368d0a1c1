"""Do the store-wide q-values hold as runs are added one search at a time?

    python benchmarks/store_error_rates.py STORE proteins.fasta run1.mgf run2.mgf ...

Each protein gets a shuffled copy as an entrapment protein, which no sample holds. A false finding
is as likely to be in the copy as in the real protein, so the share of false findings is about twice
the share of entrapment ones.
"""

import argparse
import random
import re
from pathlib import Path

from ptmdb import Store
from ptmdb.formats.proteins.fasta import read_proteins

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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("store", type=Path, help="a new file")
    parser.add_argument("fasta", type=Path)
    parser.add_argument("runs", type=Path, nargs="+")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    fasta = args.store.with_suffix(".fasta")
    with_entrapment(args.fasta, fasta, args.seed)
    store = Store(args.store)
    print("runs" + "".join(f"{name + ', % false':>24}" for name in LISTS))
    for number, run in enumerate(args.runs, 1):
        store.search([run], fasta=[fasta])
        cells = []
        for query in LISTS.values():
            owners = store.sql(query)["proteins"].to_pylist()
            false = sum(all(a.startswith("TRAP") for a in row.split(";")) for row in owners)
            cells.append(f"{len(owners):>18,}{200 * false / max(len(owners), 1):>6.1f}")
        print(f"{number:>4}" + "".join(cells), flush=True)


if __name__ == "__main__":
    main()
