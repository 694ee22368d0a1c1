"""Comparing mass fingerprints, from the files to the store."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

import numpy as np

from ptmdb.errors import PtmdbError
from ptmdb.formats.proteins.fasta import Proteins
from ptmdb.formats.spectra.peak_masses import read_peak_masses
from ptmdb.search.index.proteome import spell
from ptmdb.search.methods.fingerprint.comparison import compare
from ptmdb.search.methods.fingerprint.model import Comparison, PeakList, Settings
from ptmdb.store.creation import check_writable
from ptmdb.store.fingerprints import FingerprintRecord, write_fingerprint
from ptmdb.version import __version__
from ptmdb.workflows.commit import Written, commit
from ptmdb.workflows.fingerprint import inputs
from ptmdb.workflows.fingerprint.tables import tables


def run_fingerprint(
    store: Path,
    digests: Sequence[tuple[str, Path]],
    proteins: Proteins,
    settings: Settings,
    classes: Sequence[str],
    name: str | None,
) -> tuple[int, list[str]]:
    """Compare the digests and store the outcome. Gives its id, and warnings."""
    if not digests:
        raise PtmdbError("No peak list was given. Name each with --digest ENZYME=PEAKS.")
    inputs.check(settings)
    check_writable(store)
    lists = [
        PeakList(inputs.enzyme_named(enzyme), *map(np.array, read_peak_masses(path)))
        for enzyme, path in digests
    ]
    sites = inputs.allowed_sites(store, classes)
    comparison = compare(spell(proteins.sequences), lists, sites, settings)

    described = {field.name: getattr(settings, field.name) for field in fields(settings)}
    described |= {key: str(value) for key, value in described.items() if "tolerance" in key}
    described |= {"fixed": settings.fixed.masses, "classes": sorted(classes)}
    peaks = [(one.enzyme.rule, one.mz.tolist(), one.intensity.tolist()) for one in lists]
    content = json.dumps([__version__, name, described, peaks, proteins.content_hash, sites])
    described["contaminant_proteins"] = [label for label, _ in settings.contaminant_proteins]
    listed = [
        {"digest": number, "enzyme": enzyme, "rule": one.enzyme.rule, "path": str(path.absolute())}
        for number, ((enzyme, path), one) in enumerate(zip(digests, lists, strict=True), 1)
    ]
    record = FingerprintRecord(
        name=name or " + ".join(path.stem for _, path in digests),
        settings=described,
        content_hash=hashlib.sha256(content.encode()).hexdigest(),
        proteases=comparison.proteases,
        proteins=proteins,
        tables={"fingerprint_digests": listed, **tables(comparison, proteins.sequences)},
    )
    warnings = proteins.warnings + _warnings(comparison, [path for _, path in digests])
    fingerprint_id = commit(
        store, lambda connection: Written(write_fingerprint(connection, record)), may_create=True
    )
    return fingerprint_id, warnings


def _warnings(comparison: Comparison, paths: Sequence[Path]) -> list[str]:
    matched = {peak.digest for peak in comparison.peaks if peak.kind == "unmodified"}
    found = [
        f"{path}: no peak is an unmodified peptide. Unless those were removed, check the protein, "
        "the enzyme, the fixed modifications and the tolerance, and that the masses are MH+."
        for digest, path in enumerate(paths)
        if digest not in matched
    ]
    if comparison.proteases == 1:
        found.append(
            "With one protease every explanation is unconfirmed: it is only a catalogued mass "
            "that fits. Confirm it by MS/MS or with a second protease."
        )
    return found
