"""Small simulated inputs on disk, and a store that holds one of everything."""

import re
from pathlib import Path
from types import SimpleNamespace

from pyteomics import mass

from ptmdb.store.connection import reading
from tests.search.conftest import Truth, random_proteins, simulate, tryptic

PROTEINS = random_proteins(16, seed=8)
PEPTIDES = tryptic(PROTEINS)
SETTINGS = {"fragment_tol": "20ppm", "precursor_tol": "10ppm", "batch_spectra": 1, "threads": 1}


def write_run(path, seed, size=130):
    """Peptides in turn, with every fourth phosphorylated where it can be."""
    truths = []
    for number in range(size):
        peptide = PEPTIDES[(number + 20 * seed) % len(PEPTIDES)]
        is_shifted = number % 4 == 0 and "S" in peptide
        truths.append(Truth(peptide, {peptide.index("S") + 1: 79.966331} if is_shifted else {}))
    return write_mgf(path, simulate(truths, seed, noise=5))


def write_mgf(path, spectra):
    """Doubly charged spectra."""
    with path.open("w") as file:
        for number, precursor in enumerate(spectra.precursor_mz):
            span = slice(*spectra.offsets[number : number + 2])
            file.write(
                f"BEGIN IONS\nTITLE={path.stem}.{number}\nPEPMASS={precursor:.4f}\nCHARGE=2+\n"
            )
            for mz, height in zip(spectra.mz[span], spectra.intensity[span], strict=True):
                file.write(f"{mz:.4f} {10 * height:.0f}\n")
            file.write("END IONS\n")
    return path


def write_inputs(folder, runs=3):
    fasta = Path(folder) / "proteins.fasta"
    fasta.write_text("".join(f">sp|P{n}|SIM\n{one}\n" for n, one in enumerate(PROTEINS)))
    files = [write_run(fasta.with_name(f"run{seed}.mgf"), seed) for seed in range(runs)]
    return SimpleNamespace(fasta=fasta, runs=files)


def every_row(store):
    """What the fixture `store_contents` gives, from one connection."""
    with reading(store.path) as connection:
        names = connection.execute("select table_name from duckdb_tables()").fetchall()
        return {
            name: connection.execute(f"from {name} order by all").fetchall() for (name,) in names
        }


def fill(store, folder):
    """A search, an import, an alignment, a fingerprint, and what a user curates."""
    inputs = write_inputs(folder, runs=2)
    store.search(inputs.runs, inputs.fasta, experiment="searched", **SETTINGS)
    plain = [peptide for peptide in PEPTIDES if "C" not in peptide][:6]

    def written(name, lines):
        (folder / name).write_text("".join(f"{line}\n" for line in lines))
        return folder / name

    header = "peptide proteins filename scannr rank label expmass calcmass charge rt hyperscore"
    hits = [
        f"{one} P0 other.mzML scan={n} 1 1 {mass.fast_mass(one)} {mass.fast_mass(one)} 2 {n} 40"
        for n, one in enumerate(plain, 1)
    ]
    table = written("results.sage.tsv", [line.replace(" ", "\t") for line in (header, *hits)])
    store.import_files(table, fasta=inputs.fasta, assume_fdr=0.01)
    reads = [f"read{n},{one[1]}{one[0]}{one[2:]}" for n, one in enumerate(plain)]
    store.align(written("reads.csv", ["title,sequence", *reads]), inputs.fasta)
    protein = "GAVLNDHFQWGKAVSLFGNEWQDGHAVKFGTNLMAEHDWGVAQRNLFYGDAEQWHVGNLD"
    variant = protein.replace("GHAV", "GHWV")
    digests = {
        enzyme: written(
            f"{enzyme}.txt", (mass.fast_mass(p, charge=1) for p in re.findall(rule, variant))
        )
        for enzyme, rule in (("trypsin", ".+?(?:[KR]|$)"), ("glu-c", ".+?(?:E|$)"))
    }
    store.fingerprint(digests, written("one.fasta", [">F1", protein]))
    store.add_mod("Probe", mass=321.123, sites="K")
    store.save_mod_list("mine", ["Probe", "Phospho@S"])
    store.label("run0", condition="treated", replicate=1)
    return store
