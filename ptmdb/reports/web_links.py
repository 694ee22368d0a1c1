"""The addresses of entries in UniProt, Unimod and dbSNP. ptmdb itself never opens them.

Each function gives None for text that is no identifier of its database, so users' text never
becomes a link.
"""

import re

from ptmdb.formats.proteins.accessions import uniprot_accession


def uniprot(accession: str | None) -> str | None:
    """For P04406, an isoform of it, or CON__P04406."""
    entry = uniprot_accession(accession or "")
    return f"https://www.uniprot.org/uniprotkb/{entry}" if entry else None


def unimod(accession: str | None) -> str | None:
    """For UNIMOD:35."""
    number = re.fullmatch(r"UNIMOD:([0-9]+)", accession or "")
    return f"https://www.unimod.org/modifications_view.php?editid1={number[1]}" if number else None


def dbsnp(dbsnp_id: str | None) -> str | None:
    """For rs1695."""
    is_id = re.fullmatch(r"rs[0-9]+", dbsnp_id or "")
    return f"https://www.ncbi.nlm.nih.gov/snp/{dbsnp_id}" if is_id else None
