"""Adding common contaminants to the user's proteins."""

import hashlib
from dataclasses import replace

from ptmdb.formats.proteins.accessions import without_contaminant_mark
from ptmdb.formats.proteins.fasta import Proteins


def with_contaminants(own: Proteins, contaminants: Proteins) -> Proteins:
    """The user's proteins, then each contaminant whose accession and sequence they both lack."""
    accessions, sequences = {*map(without_contaminant_mark, own.accessions)}, {*own.sequences}
    added = [
        number
        for number, accession in enumerate(contaminants.accessions)
        if without_contaminant_mark(accession) not in accessions
        and contaminants.sequences[number] not in sequences
    ]
    if not added:
        return own
    return replace(
        own,
        accessions=own.accessions + [contaminants.accessions[number] for number in added],
        headers=own.headers + [contaminants.headers[number] for number in added],
        sequences=own.sequences + [contaminants.sequences[number] for number in added],
        name=f"{own.name} + {contaminants.name}",
        content_hash=hashlib.sha256(
            f"{own.content_hash} {contaminants.content_hash}".encode()
        ).hexdigest(),
        added_contaminants=len(added),
    )
