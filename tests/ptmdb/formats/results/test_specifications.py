"""The rarer things that the formats' specifications allow, and that their writers do."""

import pyarrow as pa
import pytest
from pyarrow import parquet
from pyteomics import mass

from ptmdb.errors import PtmdbError
from ptmdb.formats.results import fixed, shifts
from ptmdb.formats.results.reading import read_results, result_format

PROTON, CAM, PHOSPHO = 1.007276466621, 57.021464, 79.966331
PEPTIDE = "ASTCYNK"
MASS = mass.fast_mass(PEPTIDE)
THREE = "2[MS,MS:1001876,modification probability,{}]|3[,,modification probability,{}]|5[{}]"


@pytest.fixture
def read(write):
    """Gives a file's hits, each with its interpretation."""

    def hits(text):
        results = read_results(write("results", text))
        shared = fixed.complete(results)
        kind = shifts.precursors(results.hits, results.engine)
        return [(hit, shifts.interpret(hit, shared, kind)) for hit in results.hits]

    return hits


def placed(interpretation):
    return [(one.position, round(one.mass, 4)) for one in interpretation.shifts]


def sites(interpretation):
    return [(one.position, one.probability, one.ambiguous_sites) for one in interpretation.shifts]


def mztab(*modifications, metadata="", calculated="null", spectrum="scan=7"):
    return (
        f"MTD\tmzTab-version\t1.0.0\n{metadata}PSH\tsequence\tPSM_ID\tmodifications\tcharge\t"
        "retention_time\texp_mass_to_charge\tcalc_mass_to_charge\tspectra_ref\n"
    ) + "".join(
        f"PSM\t{PEPTIDE}\t{n}\t{listed}\t1\t1.5|1.6\t{500 if calculated == 'null' else calculated}"
        f"\t{calculated}\tms_run[1]:{spectrum}\n"
        for n, listed in enumerate(modifications)
    )


def test_mztab_masses(read):
    expected = {
        "2-CHEMMOD:+HPO3": (2, 79.9663),
        "2-CHEMMOD:+O": (2, 15.9949),
        "2-CHEMMOD:-H2O": (2, -18.0106),
        "6-CHEMMOD:+O-NH": (6, 0.984),
        "6-CHEMMOD:H-1N-1O": (6, 0.984),
        "6-CHEMMOD:H(-1) N(-1) O": (6, 0.984),
        "7-CHEMMOD:[13C6]C-6": (7, 6.0201),
        "7-CHEMMOD:-1.5E1": (7, -15),
        "2-MOD:00046": (2, 79.9663),
        "7-MOD:00083": (7, 42.047),  # the vocabulary has the mass of its cation
        "1-SUBST:T": (1, 30.0106),
        "2-UNIMOD:21,2-[MS, MS:1001524, fragment neutral loss, 97.97]": (2, 79.9663),
        "[MS, MS:1001524, fragment neutral loss, 97.97],null-UNIMOD:21": (None, 79.9663),
    }
    found = [placed(one) for _, one in read(mztab(*expected))]
    assert found == [[shift] for shift in expected.values()]


@pytest.mark.parametrize("formula", ["(13)C6", "C(-6) 13C(6)", "Zz"])
def test_a_formula_that_cannot_be_weighed_takes_its_mass_from_the_peptide(read, formula):
    ((_, one),) = read(mztab(f"7-CHEMMOD:{formula}", calculated=MASS + 6.0201 + PROTON))
    assert placed(one) == [(7, 6.0201)]


@pytest.mark.parametrize(
    ("listed", "expected"),
    [
        (["2|3"], [(None, None, (2, 3))]),
        (["2|3|5"] * 2, [(None, None, (2, 3, 5))] * 2),
        ([THREE.format(0.1, 0.9, "")], [(3, 0.9, ())]),
        ([THREE.format(50, 50, "")], [(None, None, (2, 3))]),
        ([THREE.format(0.9, 0.8, ",,probability,0.3")] * 2, [(2, 0.9, ()), (3, 0.8, ())]),
        (["2[MS,MS:1001985,Ascore,0.5]|3[MS,MS:1001985,Ascore,19]"], [(3, None, ())]),
        (["2[,,false localization rate,0.01]|3[,,false localization rate,0.6]"], [(2, None, ())]),
    ],
)
def test_mztab_sites(read, listed, expected):
    ((_, one),) = read(mztab(",".join(f"{places}-UNIMOD:21" for places in listed)))
    assert sites(one) == expected


@pytest.mark.parametrize(
    ("metadata", "seconds"),
    [
        ([], 1.5),
        (["colunit-psm\tretention_time=[UO, UO:0000031, minute, ]", "colunit-psm\tx=[,,Da,]"], 90),
        (["colunit_psm\tretention_time=[, , hours, ]"], 5400),
        (["colunit-peptide\tretention_time=[UO, UO:0000031, minute, ]"], 1.5),
        (["software[1]\t[MS, MS:1001583, MaxQuant, 2]"], 90),
        (
            ["software[1]\t[,,MaxQuant,]", "colunit-psm\tretention_time=[UO,UO:0000010,second,]"],
            1.5,
        ),
    ],
)
def test_mztab_units(read, metadata, seconds):
    ((hit, _),) = read(mztab("null", metadata="".join(f"MTD\t{line}\n" for line in metadata)))
    assert hit.retention_time == seconds


def test_an_unknown_unit_is_refused(read):
    with pytest.raises(PtmdbError, match="line 2: 'scan' is not a unit of time"):
        read(mztab("null", metadata="MTD\tcolunit-psm\tretention_time=[,,scan,]\n"))


@pytest.mark.parametrize("site", ["MTD\tfixed_mod[1]-site\tC\n", ""])
def test_mztab_fixed_modifications_from_psi_mod(read, site):
    metadata = f'MTD\tfixed_mod[1]\t[MOD, MOD:01060, "S-carboxamidomethyl, of C", ]\n{site}'
    ((_, one),) = read(mztab("4-MOD:01060", metadata=metadata))
    assert (one.peptidoform, one.shifts) == ("ASTC[+57.0215]YNK", [])


def mzid(peptide="", scores=(), spectrum="scan=7", id_format="", sequence=PEPTIDE, more=""):
    terms = "".join(f'<cvParam name="{name}" value="{value}"/>' for name, value in scores)
    return f"""<MzIdentML><Peptide id="p"><PeptideSequence>{sequence}</PeptideSequence>{peptide}
    </Peptide><SpectraData id="f" location="C:\\10%ACN.mgf"><SpectrumIDFormat>
    <cvParam accession="{id_format}"/></SpectrumIDFormat></SpectraData>
    <SpectrumIdentificationResult spectrumID="{spectrum}" spectraData_ref="f">
    <SpectrumIdentificationItem chargeState="2" peptide_ref="p" experimentalMassToCharge="500">
    {terms}{more}</SpectrumIdentificationItem></SpectrumIdentificationResult></MzIdentML>"""


def phospho(position, index):
    return f"""<Modification location="{position}"><cvParam accession="MOD:00696"/>
    <cvParam accession="MS:1002504" value="{index}"/></Modification>"""


@pytest.mark.parametrize(
    ("scores", "expected", "probabilities"),
    [
        ([("phosphoRS site probability", "1:50.0:2|3:false")], (None, None, (2, 3)), [0.5, 0.5]),
        ([("phosphoRS score", "1:100:2|3:false")], (None, None, (2, 3)), [0.5, 0.5]),
        ([("phosphoRS site probability", "S(2): 75.0; T(3): 25.0")], (2, 0.75, ()), [0.75, 0.25]),
        (
            [("Ascore", "1:19:2:true")]
            + [("PTMProphet probability", v) for v in ("1:0.9:2:true", "1:0.1:5:false")],
            (2, 0.9, ()),
            [0.9, 0.1],
        ),
        ([("Ascore", "1:0.9:2:false")], (2, None, ()), []),
        ([("Ascore", "1:0:2|5:false")], (None, None, (2, 5)), []),
    ],
)
def test_mzidentml_sites(read, scores, expected, probabilities):
    ((_, one),) = read(mzid(phospho(2, 1), scores))
    assert sites(one) == [expected]
    (shift,) = one.shifts
    assert (shift.name, [p for _, p in shift.site_probabilities]) == ("UNIMOD:21", probabilities)


def test_one_of_two_sites_can_be_sure(read):
    scores = [("PTMProphet probability", v) for v in ("1:0.5:2|3:false", "2:1.0:5:true")]
    ((_, one),) = read(mzid(phospho(2, 1) + phospho(5, 2), scores))
    assert sites(one) == [(5, 1, ()), (None, None, (2, 3))]


@pytest.mark.parametrize(
    ("spectrum", "id_format", "expected"),
    [
        ("100", "MS:1000776", ("scan=100", 100, None)),
        ("100", "MS:1001530", ("scan=100", 100, None)),
        ("100", "MS:1000774", ("index=100", None, 100)),
        ("query=100", "MS:1001528", ("query=100", None, None)),
    ],
)
def test_spectrum_ids(read, spectrum, id_format, expected):
    metadata = f"MTD\tms_run[1]-id_format\t[MS, {id_format}, , ]\n"
    for text in (
        mzid(spectrum=spectrum, id_format=id_format),
        mztab("null", metadata=metadata, spectrum=spectrum),
    ):
        ((hit, _),) = read(text)
        assert (hit.title, hit.scan, hit.index) == expected


def test_mzidentml_times_and_names(read):
    time = '<cvParam accession="MS:1000894" value="0.5" unitAccession="UO:0000032"/>'
    ((hit, _),) = read(mzid(more=time))
    assert (hit.run, hit.retention_time) == ("10%ACN", 1800)


@pytest.mark.parametrize(
    ("sequence", "original", "expected"),
    [("ANK", "A", "A[+30.0106]NK"), ("TNK", "A", "A[+30.0106]NK"), ("XNK", "X", "TNK")],
)
def test_mzidentml_substitutions(read, sequence, original, expected):
    entry = f'originalResidue="{original}" replacementResidue="T" location="1"'
    ((_, one),) = read(mzid(f"<SubstitutionModification {entry}/>", sequence=sequence))
    assert one.peptidoform == expected


def pepxml(info, added=CAM, analysis=""):
    return f"""<msms_pipeline_analysis><search_summary>
    <aminoacid_modification aminoacid="C" massdiff="{CAM}" mass="160.030649" variable="N"/>
    </search_summary><spectrum_query precursor_neutral_mass="{MASS + added}" assumed_charge="2">
    <search_hit peptide="{PEPTIDE}" calc_neutral_pep_mass="{MASS + added}"><modification_info>
    <mod_aminoacid_mass position="4" mass="160.030649"/>{info}</modification_info>{analysis}
    </search_hit></spectrum_query></msms_pipeline_analysis>"""


@pytest.mark.parametrize(
    ("entry", "sequence", "expected"),
    [
        ('aminoacid_substitution position="3" orig_aa="A"', "ASACYNK", [(3, 30.0106)]),
        ('aminoacid_substitution position="4" orig_aa="S"', "ASTSYNK", [(4, 72.9986)]),
        ('aminoacid_substitution position="2" orig_aa="C"', "ACTCYNK", [(2, -72.9986)]),
        ('aminoacid_substitution peptide_prev_aa="K" orig_aa="E"', PEPTIDE, []),
        ('sequence_substitution position="1" num_aas="2" orig_aas="GS"', "GSTCYNK", [(1, 14.0157)]),
        ('sequence_substitution position="1" num_aas="2" orig_aas="G"', PEPTIDE, []),
    ],
)
def test_pepxml_substitutions(read, entry, sequence, expected):
    ((hit, one),) = read(pepxml(f"<{entry}/>"))
    assert hit.sequence == sequence
    assert [(s.position, s.mass) for s in one.shifts] == [
        (position, pytest.approx(shift, abs=1e-4)) for position, shift in expected
    ]
    assert one.peptide_mass + sum(s.mass for s in one.shifts) == pytest.approx(MASS + CAM)


def test_a_substitution_off_the_peptide_is_refused(read):
    with pytest.raises(PtmdbError, match="no residue to substitute at position 8"):
        read(pepxml('<aminoacid_substitution position="8" orig_aa="A"/>'))


def fragpipe(*rows):
    """Rows are assigned modifications, their mass, delta mass, localisation and probabilities."""
    return (
        "Spectrum\tPeptide\tCharge\tObserved M/Z\tAssigned Modifications\tCalculated Peptide Mass\t"
        "Delta Mass\tMSFragger Localization\tSTY:79.9663\n"
    ) + "".join(
        f"a.{n}.{n}.2\t{PEPTIDE}\t2\t500\t{listed}\t{MASS + added}\t" + "\t".join(rest) + "\n"
        for n, (listed, added, *rest) in enumerate(rows)
    )


def test_a_tie_is_one_in_every_format(read):
    marked = "AS(0.5)T(0.5)CY(0)NK"
    prophet = "".join(
        f'<mod_aminoacid_probability position="{n}" probability="0.5"/>' for n in "23"
    )
    for text in (
        fragpipe(("2S(79.9663)", PHOSPHO, "0", "", marked)),
        "Raw file\tScan number\tModified sequence\tPhospho (STY) Probabilities\tCharge\tm/z\n"
        f"a\t7\t_AS(Phospho (STY))TCYNK_\t{marked}\t1\t{MASS + PHOSPHO + PROTON}\n",
        pepxml(
            '<mod_aminoacid_mass position="2" mass="166.998359"/>',
            CAM + PHOSPHO,
            f'<ptmprophet_result ptm="STY:79.9663">{prophet}</ptmprophet_result>',
        ),
    ):
        ((_, one),) = read(text)
        assert sites(one) == [(None, None, (2, 3))]
        assert one.shifts[0].site_probabilities == ((2, 0.5), (3, 0.5))


def test_small_mass_offsets(read):
    differences = [("0.9845", "ASTCYnK"), ("0.9838", ""), ("1.0031", ""), ("-2.0156", "aSTCYNK")]
    found = read(fragpipe(*(("", 0, *row) for row in differences)))
    assert [(placed(one), one.isotope_error) for _, one in found] == [
        ([(6, 0.9845)], 0),
        ([(None, 0.9838)], 0),
        ([], 1),
        ([(1, -2.0156)], 0),
    ]
    assert found[0][1].shifts[0].name == "UNIMOD:7"
    ((_, closed),) = read(fragpipe(("", 0, "0.9845", "")))
    assert (closed.shifts, closed.isotope_error) == ([], 1)


@pytest.mark.parametrize(
    ("written", "run"),
    [
        ("liver%20rep%201.mzML", "liver rep 1"),
        ("M%C3%BCller%2550.mzML.gz", "Müller%50"),
        ("10%ACN.mzML", "10%ACN"),
        ("5%40 min.mzML", "5%40 min"),
    ],
)
def test_sage_names(read, result_files, written, run):
    assert read(result_files["Sage"].replace("a.mzML", written))[0][0].run == run


def test_sage_parquet(tmp_path):
    single = {"expmass": 785.33, "calcmass": 785.33, "rt": 1.5, "posterior_error": -2}
    columns = {
        "filename": ["a%20b.mzML"] * 2,
        "scannr": ["scan=7", "scan=9"],
        "peptide": ["AS[+79.9663]TK", "ASTK"],
        "proteins": ["P1", "odd-P2"],
        "is_decoy": [False, True],
        "charge": pa.array([2, 3], pa.int32()),
        "reporter_ion_intensity": [[1.0, 2.0], None],
        **{name: pa.array([value] * 2, pa.float32()) for name, value in single.items()},
    }
    parquet.write_table(pa.table(columns), path := tmp_path / "r.parquet", compression="zstd")
    assert result_format(path) == "Sage"
    assert [
        (h.run, h.scan, h.charge, h.retention_time, h.peptide_mass, h.is_decoy, h.scores)
        for h in read_results(path).hits
    ] == [
        ("a b", 7, 2, 90, 785.33, None, {"PEP": 0.01}),
        ("a b", 9, 3, 90, 785.33, True, {"PEP": 0.01}),
    ]
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(PtmdbError, match=r"r\.parquet: the Parquet file is damaged"):
        read_results(path)
