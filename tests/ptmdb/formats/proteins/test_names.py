import pytest

from ptmdb.formats.proteins import names

HEADERS = {
    "sp|P04406|G3P_HUMAN Dehydrogenase [NAD] OS=Homo sapiens GN=GAPDH PE=1": (
        "GAPDH", "Dehydrogenase [NAD]", "G3P_HUMAN"),
    "sp|P60709|ACTB_HUMAN": (None, None, "ACTB_HUMAN"),
    "sp|P00761|TRYP_PIG Trypsin SIGN=1": (None, "Trypsin", "TRYP_PIG"),
    r"nxp:NX_P11171-1 \PName=Protein 4.1 \GName=EPB41 \Length=864": ("EPB41", "Protein 4.1", None),
    r"sp:Q9Y2X3 \ID=NOP5_HUMAN \PName=(Protein (5)) (NOP58)": (None, "Protein (5)", "NOP5_HUMAN"),
    "ENSP00000229239.5 pep chromosome:GRCh38:12 gene:ENSG00000111640.15 gene_symbol:GAPDH "
    "description:dehydrogenase [Source:HGNC Symbol]": ("GAPDH", "dehydrogenase", None),
    "ENSP00000451042.1 pep chromosome:GRCh38:14 gene:ENSG00000223997.1": (None, None, None),
    "ENSP00000229239.5|ENST00000229239.10|ENSG00000111640.15|-|-|GAPDH-201|GAPDH|335": (
        "GAPDH", None, None),
    "lcl|NC_000913.3_prot_1 [gene=thrL] [protein=leader] [location=1..9]": ("thrL", "leader", None),
    "NP_002037.2 dehydrogenase isoform 1 [Homo sapiens]": (None, "dehydrogenase isoform 1", None),
    "NP_002037.2 GAPDH [organism=Homo sapiens] [GeneID=2597]": ("GAPDH", "GAPDH", None),
    "P04406.3 RecName: Full=Dehydrogenase; Short=GAPDH": (None, "Dehydrogenase", None),
    "AT1G01010.1 | Symbols: NAC001, ANAC001 | NAC domain | chr1": ("NAC001", "NAC domain", None),
    "VIMSS14148 thrB kinase [Escherichia coli]": ("thrB", "thrB kinase", None),
    "ECA0001 tRNA ligase": (None, "tRNA ligase", None),
    "ORF_12345": (None, None, None),
    "": (None, None, None),
}  # fmt: skip


@pytest.mark.parametrize("header", HEADERS)
def test_names_are_read_from_headers(header):
    assert names.of_header(header) == HEADERS[header]


def test_an_accession_in_an_entry_name_is_no_gene():
    entries = ("ACTB_HUMAN", "Q53X65_HUMAN", "A0A024R161_HUMAN", None)
    assert [*map(names.mnemonic, entries)] == ["ACTB", None, None, None]
