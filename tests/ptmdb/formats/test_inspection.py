import subprocess
import sys

from ptmdb.inspection import describe, inspect
from tests.paths import CHECKOUT


def test_spectra(write, samples):
    bare = "BEGIN IONS\nPEPMASS=400\nEND IONS\nBEGIN IONS\nEND IONS\n"
    found = describe(write("run.mgf", samples.mgf.replace("3+", "3+ and 4+") + bare))
    assert found.table.to_pydict() == {
        "title": ["s1", "s2", "spectrum=3"],
        "precursor_mz": [500.25, 612.75, 400],
        "charge": ["2", "3;4", None],
        "retention_time": [61.5, 75, None],
        "peaks": [2, 3, 0],
        "base_peak_mz": [1175.125, 300.25, None],
    }
    assert found.notes[0].endswith("run.mgf: MGF, 3 MS2 spectra, 5 peaks.")
    assert found.notes[1] == "Left out, no precursor: 1."
    assert "no peaks (1 spectrum, first at record 3)" in found.notes[2]


def test_proteins_are_told_from_the_content(write, samples):
    path = write("download", f"; a comment\n{samples.fasta}>rev_second\nKEDITPEPM\n")
    assert inspect(path).to_pydict() == {
        "accession": ["P02769", "second"],
        "sequence": ["MKWVTFISLLLLFSSAYSR", "MPEPTIDEK"],
    }
    assert describe(path).notes[1] == "Left out, decoys: 1."


def test_no_heavy_library_is_imported(write, samples):
    files = [write("a.mgf", samples.mgf.replace(" ", "  ")), write("a.mzML", samples.mzml())]
    script = """import sys, ptmdb.inspection
for path in sys.argv[1:]: ptmdb.inspection.inspect(path)
print(sorted({"numba", "sklearn", "pandas", "pyteomics"} & set(sys.modules)))"""
    command = [sys.executable, "-c", script, *files, write("p.fasta", samples.fasta)]
    assert subprocess.check_output(command, cwd=CHECKOUT, text=True) == "[]\n"
