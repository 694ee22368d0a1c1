"""Reads exports with pyOpenMS and psm_utils, and writes what they saw as JSON.

    python other_tools.py OUT.json EXPORT...

psm_utils needs an older pyteomics than ptmdb does, so this runs in an environment of its own.
"""

import json
import socket
import sys
from pathlib import Path

import pyopenms
from psims.controlled_vocabulary import unimod, vendor
from psm_utils.io import read_file
from pyteomics import proforma

PSM_UTILS_FORMATS = {".mzid": "mzid", ".xml": "pepxml", ".pin": "percolator", ".tsv": "tsv"}


def match(sequence, charge, mass, masses, is_decoy):
    sites = {position: value for position, value in enumerate(masses) if abs(value) > 1e-4}
    return {"sequence": sequence, "charge": charge, "mass": mass, "sites": sites, "decoy": is_decoy}


def openms_peptide(peptide, charge, is_decoy=None):
    plain = pyopenms.AASequence.fromString(peptide.toUnmodifiedString())
    inner = [a.getMonoWeight() - b.getMonoWeight() for a, b in zip(peptide, plain, strict=True)]
    ends = peptide.getNTerminalModification(), peptide.getCTerminalModification()
    first, last = (end.getDiffMonoMass() if end else 0 for end in ends)
    return match(plain.toString(), charge, peptide.getMonoWeight(), [first, *inner, last], is_decoy)


def openms(path):
    if path.suffix == ".mgf":
        pyopenms.MascotGenericFile().load(str(path), spectra := pyopenms.MSExperiment())
        return [[one.getPrecursors()[0].getMZ(), one.size()] for one in spectra]
    if path.suffix == ".fasta":
        pyopenms.FASTAFile().load(str(path), entries := [])
        return [[entry.identifier, entry.sequence] for entry in entries]
    if path.suffix == ".mztab":
        try:  # Python cannot see into the document
            return bool(pyopenms.MzTabFile().load(str(path)))
        except RuntimeError as error:
            return str(error)
    reader = pyopenms.MzIdentMLFile() if path.suffix == ".mzid" else pyopenms.PepXMLFile()
    reader.load(str(path), [], found := pyopenms.PeptideIdentificationList())
    return [
        openms_peptide(
            hit.getSequence(), hit.getCharge(), hit.getMetaValue("target_decoy") == "decoy"
        )
        for spectrum in found
        for hit in spectrum.getHits()
    ]


def psm_utils(path):
    found = []
    for psm in read_file(path, filetype=PSM_UTILS_FORMATS[path.suffix]):
        form = psm.peptidoform
        inner = [tags for _, tags in form.parsed_sequence]
        tags = [form.properties["n_term"], *inner, form.properties["c_term"]]
        masses = [sum(tag.mass for tag in own or ()) for own in tags]
        mass = form.theoretical_mass
        found.append(match(form.sequence, form.precursor_charge, mass, masses, psm.is_decoy))
    return found


def refuse(*_, **__):
    raise SystemExit("the network was used")


if __name__ == "__main__":
    socket.getaddrinfo = refuse
    # Left alone, psims would download Unimod before it turned to its own copy.
    proforma.UnimodModification.resolver.database = unimod.Unimod(
        None, vendor._use_vendored_unimod_xml()
    )
    out, *paths = map(Path, sys.argv[1:])
    seen = {f"psm_utils {p.name}": psm_utils(p) for p in paths if p.suffix in PSM_UTILS_FORMATS}
    seen |= {f"OpenMS {p.name}": openms(p) for p in paths if p.suffix not in (".pin", ".tsv")}
    out.write_text(json.dumps(seen))
