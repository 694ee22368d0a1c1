import gzip

import pytest

from ptmdb.errors import PtmdbError
from ptmdb.formats.proteins.fasta import read_proteins
from ptmdb.formats.text import decoding

FORMS = {
    "gzip": lambda fasta: gzip.compress(fasta.encode()),
    "UTF-16 and CR LF": lambda fasta: fasta.replace("\n", "\r\n").encode("utf-16"),
    "Latin-1": lambda fasta: fasta.replace("Albumin", "protéine").encode("latin-1"),
    "joined with marks": lambda fasta: fasta.replace(">", "\ufeff>"),
    "lower case": lambda fasta: fasta.replace("LLFSS", "llfss"),
    "numbered blocks": lambda fasta: fasta.replace("LLFSSAYSR", " 11 LLFSS AYSR 19"),
    "stops at the end": lambda fasta: fasta.replace("SR\n", "SR*\n").replace("EK\n", "EK."),
    "comments": lambda fasta: fasta.replace(">", "\n; see >here\n# and this\n>"),
    "an arrow in a header": lambda fasta: fasta.replace("Albumin", "A->G"),
    "a blank after the mark": lambda fasta: fasta.replace(">", "> "),
    "a glued header": lambda fasta: fasta.replace("\n>", ">"),
    "twice": lambda fasta: fasta * 2,
}


@pytest.fixture
def proteins(write):
    return lambda content: read_proteins([write("p.fasta", content)])


@pytest.mark.parametrize("chunk", [16, 2**20])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_proteins(proteins, samples, monkeypatch, form, chunk):
    monkeypatch.setattr(decoding, "CHUNK_BYTES", chunk)
    found = proteins(FORMS[form](samples.fasta))
    assert found.accessions == ["P02769", "second"]
    assert found.sequences == ["MKWVTFISLLLLFSSAYSR", "MPEPTIDEK"]
    assert found.headers[1] == "second protein"
    assert found.content_hash == proteins(samples.fasta).content_hash
    assert len(found.warnings) == (form == "a glued header")


@pytest.mark.parametrize(
    ("header", "accession"),
    [
        ("sp|P02769-2|ALBU_BOVIN Albumin", "P02769-2"),
        ("tr|A0A024R161|A0A024R161_HUMAN", "A0A024R161"),
        ("P02769|ALBU_BOVIN", "P02769"),
        ("contam_sp|P02769|ALBU_BOVIN", "contam_P02769"),
        ("NP_000468.1 albumin [Homo sapiens]", "NP_000468.1"),
        ("gi|4502027|ref|NP_000468.1| albumin", "NP_000468.1"),
        ("pdb|1AO6|A", "1AO6|A"),
        ("ENSP00000295897.4 pep chromosome:GRCh38:4", "ENSP00000295897.4"),
        ("ENSP00000295897.4|ENST00000295897.9|ENSG00000163631.17|ALB|609", "ENSP00000295897.4"),
        ("clone|7", "clone|7"),
        ("sp|P04618|REV_HV1H2", "P04618"),
    ],
)
def test_accessions(proteins, header, accession):
    assert proteins(f">{header}\nMPEPTIDEK\n").accessions == [accession]


@pytest.mark.parametrize(
    "header",
    [
        *(f"{mark}sp|P1|A_B" for mark in ("rev_", "DECOY_", "XXX_", "Reverse_", "###REV###", "##")),
        *("REV__P1", "sp|REV_P1|A_B", "sp|P1_REVERSED|A_B", "rev_sp|P2|C_D", "decoy_17"),
    ],
)
def test_decoys_are_dropped(proteins, header):
    found = proteins(f">sp|P1|A_B\nMPEPTIDEK\n>{header}\nKEDITPEPM\n")
    assert (found.accessions, found.decoys_dropped) == (["P1"], 1)


def test_a_common_mark_needs_no_paired_target(proteins):
    decoys = "".join(f">Random_{n}\nKEDITPEPM\n" for n in range(10))
    assert proteins(f">a\nMPEPTIDEK\n{decoys}").accessions == ["a"]


@pytest.mark.parametrize("name", ["REV_HV1H2", "Rev-erbA", "Reverse_transcriptase", "HIV_rev"])
def test_real_proteins_named_like_decoys_stay(proteins, name):
    found = proteins(f">a\nMPEPTIDEK\n>{name}\nMAGRSGDSDEELIR\n")
    assert found.accessions == ["a", name]
    assert "like a decoy" in found.warnings[0]


def test_rare_letters_and_inner_stops_stay(proteins):
    assert proteins(">a\nMXBZ*JUOK**\n").sequences == ["MXBZ*JUOK"]


def test_files_combine_and_clashing_accessions_are_told_apart(write):
    first = write("a.fasta", ">x\nMPEPK\n>y\nMPEPK\n")
    second = write("b.fasta", ">x again\nMPEPK\n>x\nMPEPR\n>x~2\nMPEPH\n>empty\n")
    found = read_proteins([first, second])
    assert found.accessions == ["x", "y", "x~3", "x~2"]
    assert found.sequences == ["MPEPK", "MPEPK", "MPEPR", "MPEPH"]
    assert found.name == "a.fasta + b.fasta"
    assert "without a sequence" in found.warnings[0]
    assert "b.fasta: an accession comes again" in found.warnings[1]


def test_peptides_spelled_like_bases_are_proteins(proteins):
    assert proteins(">a\nGATTACA\n>b\nNAGCTAGGNT\n").sequences == ["GATTACA", "NAGCTAGGNT"]


def test_a_long_file_that_ends_in_mid_line_is_suspect(proteins):
    fasta = "".join(f">p{n}\nMPEPTIDEK\n" for n in range(200))
    assert "cut short" in proteins(fasta[:-4]).warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no protein sequence"),
        ("MPEPTIDEK\n", "not FASTA"),
        (">a\n" + "acgtn" * 20, "nucleotide"),
        (">a\n" + "ACGU" * 20, "nucleotide"),
        (">a\nMPEK\n>b\nMPE\nPM[+16]K\n", r"line 5: '\[' is not an amino acid"),
        (">decoy_a\nMPEK\n", "every entry is marked as a decoy"),
        (">P1;CRAB\nalpha crystallin\nMDITIHNPLIR*\n", "PIR"),
        (gzip.compress(b">a\nMPEPTIDEK\n", mtime=0)[:-9], "cut short"),
    ],
)
def test_faults(proteins, content, message):
    with pytest.raises(PtmdbError, match=rf"p\.fasta.*{message}"):
        proteins(content)
