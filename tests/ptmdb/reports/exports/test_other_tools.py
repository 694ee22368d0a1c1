"""pyOpenMS and psm_utils read our exports, and every match keeps its mass and sites.

`.ci/other-tools` runs this, with a Python that has both in PTMDB_OTHER_TOOLS. With
PTMDB_SEARCHED_STORE, a store's own matches are tried as well. Each exception here is listed in
docs/exchange.md.
"""

import json
import os
import subprocess
from collections import defaultdict
from pathlib import Path

import pytest
from pyteomics import mass

from ptmdb import Store
from ptmdb.formats import proforma
from ptmdb.seeds.reference import unimod

PYTHON, SEARCHED = (os.environ.get(f"PTMDB_{name}") for name in ("OTHER_TOOLS", "SEARCHED_STORE"))
pytestmark = [
    pytest.mark.skipif(not PYTHON, reason="PTMDB_OTHER_TOOLS is not set"),
    pytest.mark.xdist_group("other tools"),
]

HYDROGEN, HYDROXYL, PROTON = 1.007825, 17.00274, 1.007276
FIXED = "<[Carbamidomethyl]@C>"
PLAIN = ["AMDEK", "ACDK", "AM[Oxidation]CS[Phospho]K", "AD[Cation:Fe[III]]K", "AH[+123.4567]K"]
PEPTIDOFORMS = [
    *PLAIN,
    "AC[+31.9721]CK",  # on top of a fixed modification
    "AC[-9.0367]CK",  # in its place
    "AC[-57.021464]CK",  # without it
    "AH[-33.3333]K",
    "AF[Phospho]K",  # where Unimod does not have it
    "AD[Asp->Tyr]K",
    "[Acetyl]-AMK-[Amidated]",
    "[+77.7777]-AS[Phospho]K-[-11.1111]",
    "Q[Gln->pyro-Glu]AK",
    "C[-17.026549]ACK",
    "[+79.9663]?GSTK",
    "GGDK",  # in no protein
    "KEDMA",  # a decoy
]
ENDINGS = (".mzid", ".pep.xml", ".tsv", ".pin", ".mgf", ".mztab")
# psm_utils takes a time that grows with the square of an XML file's matches.
SAMPLE = "psm_id in (select psm_id from psms where q_value <= 0.01 order by hash(psm_id) limit 120)"


def made_up(folder):
    rows = ["peptide\tproteins\tfilename\tscannr\texpmass\tcalcmass\tcharge\thyperscore\trt"]
    spectra = ""
    for scan, text in enumerate(PEPTIDOFORMS, 1):
        sequence, modifications, _ = proforma.parse(FIXED + text)
        summed = defaultdict(float)
        for one in modifications:
            summed[one.position] += one.mass
        written = [proforma.Modification(*pair) for pair in summed.items() if abs(pair[1]) > 1e-4]
        total, charge = mass.fast_mass(sequence) + sum(summed.values()), 1 + scan % 7
        protein = {"GGDK": "", "KEDMA": "rev_P1"}.get(text, "P1")
        cells = proforma.write(sequence, written, 6), protein, "a.mgf", f"s{scan}", total, total
        rows.append("\t".join(map(str, (*cells, charge, 50 - scan, scan))))
        spectra += f"BEGIN IONS\nTITLE=s{scan}\nPEPMASS={total / charge + PROTON}\n9 1\nEND IONS\n"
    # So many cysteines have the usual modification that it counts as fixed.
    total = mass.fast_mass("C" * 40) + 40 * 57.021464
    rows.append(f"{'C[+57.021464]' * 40}\tP1\ta.mgf\tlast\t{total}\t{total}\t4\t1\t1")
    spectra += f"BEGIN IONS\nTITLE=last\nPEPMASS={total / 4 + PROTON}\n9 1\nEND IONS\n"
    (folder / "r.tsv").write_text("\n".join(rows) + "\n")
    (folder / "a.mgf").write_text(spectra)
    (folder / "p.fasta").write_text(">P1\nAMDEKACDKADK\n")
    store = Store(folder / "s.duckdb")
    store.import_files(folder / "r.tsv", spectra=folder / "a.mgf", fasta=folder / "p.fasta")
    assert store.sql("select site from fixed_modifications")["site"].to_pylist() == ["C"]
    return store


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """What each tool saw in each file, and the matches that were written, by the file's stem."""
    folder = tmp_path_factory.mktemp("exports")
    store = made_up(folder)
    choices = {"made_up": (store, "true")}
    if SEARCHED:
        choices["searched"] = Store(SEARCHED), SAMPLE
    files, written = [], {}
    for stem, (one, where) in choices.items():
        options = {"q_value": 1, "decoys": True, "where": f"({where}) or is_decoy and psm_id < 60"}
        files += [one.export(folder / f"{stem}{end}", **options).file for end in ENDINGS]
        query = f"from psms where {options['where']} order by search_id, run_id, psm_id"
        written[stem] = one.sql(query).to_pylist()
    files += [
        store.export(folder / "plain.mztab", q_value=1, where=f"psm_id <= {len(PLAIN)}").file,
        store.export(folder / "variants.fasta", q_value=1, where="to_residue = 'Y'").file,
    ]
    script, out = Path(__file__).with_name("other_tools.py"), folder / "seen.json"
    done = subprocess.run([PYTHON, "-I", script, out, *files], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    return json.loads(out.read_text()), written


@pytest.fixture(params=["made_up", "searched"] if SEARCHED else ["made_up"])
def pairs(request, read):
    """Gives each match as it was written and as a tool saw it, with the masses by position."""

    def of(tool, ending):
        seen, written = read[0][f"{tool} {request.param}{ending}"], read[1][request.param]
        for row, found in zip(written, seen, strict=True):
            sites = defaultdict(float)
            for one in proforma.parse(row["peptidoform"]).modifications:
                sites[one.position] += one.mass
            yield row, {at: total for at, total in sites.items() if abs(total) > 1e-3}, found

    return of


def check(row, sites, found, lost=0.0):
    """Named shifts are read with Unimod's mass, and OpenMS rounds others to 2 mDa."""
    assert (found["sequence"], found["charge"]) == (row["sequence"], row["charge"])
    total = row["peptide_mass"] + row["delta_mass"]
    assert found["mass"] == pytest.approx(total - lost, abs=0.02), row["peptidoform"]
    seen = {int(position): value for position, value in found["sites"].items()}
    assert seen == pytest.approx(sites, abs=0.02), row["peptidoform"]


@pytest.mark.parametrize("tool", ["OpenMS", "psm_utils"])
def test_mzidentml(pairs, tool):
    for row, sites, found in pairs(tool, ".mzid"):
        if None in sites:
            first = min(set(range(1, len(row["sequence"]) + 1)) - sites.keys())
            sites[first] = sites.pop(None)
        check(row, sites, found)
        assert found["decoy"] == row["is_decoy"]


@pytest.mark.parametrize("ending", [".tsv", ".pin"])
def test_tables_in_psm_utils(pairs, ending):
    for row, sites, found in pairs("psm_utils", ending):
        sites.pop(None, None)  # which still counts in the mass
        if ending == ".tsv":  # it looks for the charge in the peptidoform
            row = row | {"charge": None}
        check(row, sites, found)
        assert found["decoy"] == row["is_decoy"]


def test_pepxml_in_psm_utils(pairs):
    for row, sites, found in pairs("psm_utils", ".pep.xml"):
        lost = sites.pop(None, 0)
        # It takes a terminus's whole mass for the modification's.
        for end, group in ((0, HYDROGEN), (len(row["sequence"]) + 1, HYDROXYL)):
            if end in sites:
                sites[end], lost = sites[end] + group, lost - group
        check(row, sites, found, lost)


def termini_for(residue, shift):
    return {
        site.position.removeprefix("protein-")
        for entry in unimod()
        if abs(entry.mass - shift) < 0.004
        for site in entry.sites
        if site.residue in ("", residue)
    }


def test_pepxml_in_openms(pairs):
    for row, sites, found in pairs("OpenMS", ".pep.xml"):
        lost = sites.pop(None, 0)
        # It moves a mass that Unimod has only on a terminus there, or drops it if that is taken.
        for position, letter in enumerate(row["sequence"], 1):
            if position in sites and str(position) not in found["sites"]:
                moved = sites.pop(position)
                ends = termini_for(letter, moved)
                assert ends & {"n-term", "c-term"}, row["peptidoform"]
                last = len(row["sequence"]) + 1
                is_last = "n-term" not in ends or (
                    str(last) in found["sites"] and last not in sites
                )
                end = last if is_last else 0
                lost += moved if end in sites else 0
                sites.setdefault(end, moved)
        check(row, sites, found, lost)
        assert found["decoy"] == row["is_decoy"]


def test_spectra_in_openms(pairs):
    for row, _, (precursor, peaks) in pairs("OpenMS", ".mgf"):
        assert precursor == pytest.approx(row["precursor_mz"]) and peaks > 0


def test_variant_proteins_in_openms(read):
    assert read[0]["OpenMS variants.fasta"] == [["P1_D11Y", "AMDEKACDKAYK"]]


def test_mztab_in_openms(read):
    assert read[0]["OpenMS plain.mztab"] is True
    assert "CHEMMOD:-" in read[0]["OpenMS made_up.mztab"]  # it splits each entry at every minus
