import gzip

import pytest

from ptmdb import PtmdbError
from ptmdb.formats.annotations.kinds import kind_of
from ptmdb.formats.text.source import Source
from ptmdb.seeds.reference import Modification, Site
from ptmdb.workflows.imports.annotations import import_file, recognise
from tests.paths import SHARED_DATA, needs_shared_data

REFERENCE = SHARED_DATA / "reference"
UNIMOD_XML = """<?xml version="1.0"?>
<umod:unimod xmlns:umod="http://www.unimod.org/xmlns/schema/unimod_2"><umod:modifications>
<umod:mod title="Newer" full_name="A new one" record_id="9001">
<umod:specificity hidden="1" site="N-term" position="Protein N-term" classification="Other">
<umod:NeutralLoss mono_mass="0"/><umod:NeutralLoss mono_mass="18.01"/></umod:specificity>
<umod:delta mono_mass="207.0451" composition="H(10) C(11) N O Cl"/></umod:mod>
</umod:modifications></umod:unimod>"""
UNIMOD_OBO = """format-version: 1.2\n\n[Term]\nid: UNIMOD:0\nname: unimod root node\n
[Term]\nid: UNIMOD:9001\nname: Newer\ndef: "A new one." [PMID:1]
xref: delta_mono_mass "207.0451"\nxref: delta_composition "H(10) C(11) N O Cl"
xref: spec_1_hidden "1"\nxref: spec_1_site "N-term"\nxref: spec_1_position "Protein N-term"
xref: spec_1_classification "Other"\nxref: spec_1_neutral_loss_19_mono_mass "18.01"\n"""
UNIPROT_XML = """<uniprot xmlns="http://uniprot.org/uniprot"><entry><accession>P1</accession>
<comment type="disease"><disease><name>Sickness</name><acronym>SCK1</acronym></disease></comment>
<feature type="modified residue" description="Phosphoserine">
<location><position position="2"/></location></feature>
<feature type="sequence variant" description="In SCK1; dbSNP:rs7." id="VAR_1">
<original>K</original><variation>E</variation>
<location><position position="3"/></location></feature>
<sequence>MSK</sequence></entry></uniprot>"""
HEAD = """ID   ONE_HUMAN   Reviewed;   3 AA.\nAC   P1; P2;
CC   -!- DISEASE: Sickness (SCK1)\nCC       [MIM:1]: Bad.\n"""
TAIL = "SQ   SEQUENCE   3 AA;\n     MSK\n//\n"
UNIPROT_TEXT = f"""{HEAD}FT   MOD_RES         2\nFT                   /note="Phosphoserine"
FT   VARIANT         3\nFT                   /note="K -> E (in SCK1;
FT                   dbSNP:rs7)"\nFT                   /id="VAR_1"\n{TAIL}"""
OLD_UNIPROT_TEXT = f"""{HEAD}FT   MOD_RES       2      2       Phosphoserine. {{ECO:0000250}}.
FT   VARIANT       3      3       K -> E (in SCK1; dbSNP:rs7).
FT                                /FTId=VAR_1.\n{TAIL}"""
PEFF = r"""# PEFF 1.0
>sp:P1 \ModResPsi=(2|MOD:00046|O-phospho-L-serine) \ModRes=(?||Odd (x)) \VariantSimple=(3|E)(3|*)
MSK
"""


def read(tmp_path, content, encoding="utf-8"):
    (tmp_path / "file").write_bytes(gzip.compress(content.replace("\n", "\r\n").encode(encoding)))
    source = Source.of(tmp_path / "file")
    return kind_of(source).read(source)


@pytest.mark.parametrize("content", [UNIMOD_XML, UNIMOD_OBO], ids=["xml", "obo"])
def test_unimod_is_read_in_each_form(tmp_path, content):
    site = Site("", "protein-n-term", "Other", False, (18.01,))
    assert read(tmp_path, content).modifications == [
        Modification(
            "Unimod", "UNIMOD:9001", "Newer", "A new one", 207.0451, "H(10) C(11) N O Cl", (site,)
        )
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "content", [UNIPROT_XML, UNIPROT_TEXT, OLD_UNIPROT_TEXT], ids=["xml", "text", "old"]
)
def test_uniprot_is_read_in_each_form(tmp_path, content, encoding):
    found = read(tmp_path, content, encoding)
    assert found.sites == [("P1", 2, "S", "Phosphoserine", "")]
    assert found.variants == [("P1", 3, "K", "E", "VAR_1", "rs7", "Sickness (SCK1)", None)]


@pytest.mark.parametrize(
    "content",
    [
        UNIPROT_XML[:-30],
        UNIPROT_TEXT[:-4],
        PEFF.replace("(3|*)", "(3|*"),
        UNIMOD_XML.replace("207.0451", "x"),
    ],
    ids=["xml", "text", "peff", "unimod"],
)
def test_a_damaged_file_is_refused_with_its_line(tmp_path, content):
    with pytest.raises(PtmdbError, match=r"file, line \d+"):
        read(tmp_path, content)


def test_importing_twice_changes_nothing_and_a_newer_unimod_adds(small_store, tmp_path):
    for content in (PEFF, UNIMOD_XML, PEFF, UNIMOD_XML):
        (tmp_path / "file").write_text(content)
        line = import_file(small_store.path, tmp_path / "file")
    assert line.endswith("(Unimod): 1 modifications, 0 of them new.")
    assert small_store.sql("select mass from known_sites")[0].to_pylist() == [79.966331]
    assert small_store.sql("from known_variants").num_rows == 1
    assert small_store.mods("207.045")["name"].to_pylist() == ["Newer"]
    (tmp_path / "file").write_text(">sp|P1|ONE\nMSK\n")
    assert recognise(tmp_path / "file") is None


@needs_shared_data
@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("P08709_F7.uniprot.xml", (0, 16, 113)),
        ("P04439_HLA-A.uniprot.txt", (0, 9, 92)),
        ("SmallTestDB-PEFF1.0.peff", (0, 19, 38)),
        ("humsavar_excerpt.txt", (0, 0, 39)),
        ("ptmlist.txt", (570, 0, 0)),
    ],
)
def test_public_files_are_read(name, counts):
    source = Source.of(REFERENCE / name)
    found = kind_of(source).read(source)
    assert (len(found.modifications), len(found.sites), len(found.variants)) == counts


def test_ptmlist_gives_a_charged_residue_its_neutral_mass(small_store, tmp_path):
    ptmlist = """ID   N6,N6,N6-trimethyllysine\nAC   PTM-0187\nFT   MOD_RES\nTG   Lysine.
PP   Anywhere.\nCF   C3 H7\nMM   43.054227\n//\n"""
    entry = UNIPROT_XML.replace("Phosphoserine", "N6,N6,N6-trimethyllysine")
    for name, content in (("ptmlist.txt", ptmlist), ("entry.xml", entry)):
        (tmp_path / name).write_text(content)
        import_file(small_store.path, tmp_path / name)
    assert small_store.sql("select mass from known_sites")[0].to_pylist() == [42.04695]
    assert small_store.mods("PTM-0187")["name"].to_pylist() == ["Trimethyl"]
