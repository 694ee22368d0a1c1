"""One small search, as each engine would write it.

Scan 7 is n-acetyl ACMDEK with carbamidomethyl C and oxidised M. Scan 9 is a decoy.
"""

import pytest
from pyteomics import mass

PROTON = 1.007276466621
M1 = mass.fast_mass("ACMDEK") + 57.021464 + 15.994915 + 42.010565
M2 = mass.fast_mass("LLSAGR")
MZ1, MZ2 = (neutral / 2 + PROTON for neutral in (M1, M2))


def tsv(*rows):
    return "".join(row.replace("¦", "\t") + "\n" for row in rows)


FILES = {
    "Sage": tsv(
        "peptide¦proteins¦filename¦scannr¦rank¦label¦expmass¦calcmass¦charge¦rt¦hyperscore",
        f"[+42.010565]-AC[+57.021464]M[+15.994915]DEK¦sp|P1|A¦a.mzML¦scan=7¦1¦1¦{M1}¦{M1}¦2¦1.5¦30",
        f"LLSAGR¦rev_sp|P2|B¦a.mzML¦scan=9¦1¦-1¦{M2}¦{M2}¦2¦2¦10",
    ),
    "FragPipe": tsv(
        "Spectrum¦Peptide¦Charge¦Retention¦Observed M/Z¦Calculated Peptide Mass¦Delta Mass¦"
        "Hyperscore¦Assigned Modifications¦Protein¦Mapped Proteins",
        f"a.00007.00007.2¦ACMDEK¦2¦90¦{MZ1}¦{M1}¦0¦30¦2C(57.0215), 3M(15.9949), N-term(42.0106)¦"
        "sp|P1|A¦rev_sp|P3|C",
        f"a.00009.00009.2¦LLSAGR¦2¦120¦{MZ2}¦{M2}¦0¦10¦¦rev_sp|P2|B¦",
    ),
    "MSFragger": tsv(
        "scannum¦precursor_neutral_mass¦retention_time¦charge¦hit_rank¦peptide¦protein¦"
        "calc_neutral_pep_mass¦massdiff¦modification_info¦hyperscore¦best_locs",
        f"7¦{M1}¦1.5¦2¦1¦ACMDEK¦sp|P1|A one¦{M1}¦0¦N-term(42.0106), 2C(57.0215), 3M(15.9949)¦30¦",
        f"9¦{M2}¦2¦2¦1¦LLSAGR¦rev_sp|P2|B two¦{M2}¦0¦¦10¦",
    ),
    "MaxQuant": tsv(
        "Raw file¦Scan number¦Modifications¦Modified sequence¦Oxidation (M) Probabilities¦Proteins¦"
        "Charge¦m/z¦Retention time¦Score¦Reverse",
        "a¦7¦Acetyl (Protein N-term),Oxidation (M)¦_(Acetyl (Protein N-term))ACM(Oxidation (M))DEK_"
        f"¦ACM(0.75)DEK¦P1¦2¦{MZ1}¦1.5¦30¦",
        f"a¦9¦Unmodified¦_LLSAGR_¦¦REV__P2¦2¦{MZ2}¦2¦10¦+",
    ),
    "mzTab": tsv(
        "MTD¦mzTab-version¦1.0.0",
        "MTD¦psm_search_engine_score[1]¦[MS, MS:1001171, Mascot:score, ]",
        "MTD¦fixed_mod[1]¦[UNIMOD, UNIMOD:4, Carbamidomethyl, ]",
        "MTD¦fixed_mod[1]-site¦C",
        "MTD¦ms_run[1]-location¦file:///C:/my%20data/a.mgf",
        "PSH¦sequence¦PSM_ID¦accession¦search_engine_score[1]¦modifications¦retention_time¦charge¦"
        "exp_mass_to_charge¦calc_mass_to_charge¦spectra_ref",
        "PSM¦ACMDEK¦1¦P1¦30¦0-UNIMOD:1,3[MS, MS:1001876, modification probability, 0.75]|4[MS, "
        f"MS:1001876, modification probability, 0.25]-MOD:00719¦90¦2¦{MZ1}¦{MZ1}¦ms_run[1]:scan=7",
        f"PSM¦LLSAGR¦2¦DECOY_P2¦10¦null¦120¦2¦{MZ2}¦{MZ2}¦ms_run[1]:scan=9",
    ),
    "pepXML": f"""<?xml version="1.0"?>
<msms_pipeline_analysis><msms_run_summary base_name="C:\\data\\a">
<search_summary search_engine="Comet">
<aminoacid_modification aminoacid="C" massdiff="57.021464" mass="160.030649" variable="N"/>
<parameter name="decoy_prefix" value="odd-"/></search_summary>
<spectrum_query spectrum="a.7.7.2" start_scan="7" precursor_neutral_mass="{M1}" assumed_charge="2"
 retention_time_sec="90"><search_result>
<search_hit hit_rank="1" peptide="ACMDEK" protein="sp|P1|A" calc_neutral_pep_mass="{M1}">
<modification_info mod_nterm_mass="43.01839"><mod_aminoacid_mass position="2" mass="160.030649"/>
<mod_aminoacid_mass position="3" mass="147.0354"/></modification_info>
<search_score name="xcorr" value="30"/></search_hit></search_result></spectrum_query>
<spectrum_query spectrum="a.9.9.2" start_scan="9" precursor_neutral_mass="{M2}" assumed_charge="2"
 retention_time_sec="120"><search_result>
<search_hit hit_rank="1" peptide="LLSAGR" protein="odd-sp|P2|B" calc_neutral_pep_mass="{M2}">
<search_score name="xcorr" value="10"/></search_hit></search_result></spectrum_query>
</msms_run_summary></msms_pipeline_analysis>
""",
    "mzIdentML": f"""<MzIdentML>
<DBSequence id="d1" accession="sp|P1|A"/><DBSequence id="d2" accession="P2"/>
<Peptide id="p1"><PeptideSequence>ACMDEK</PeptideSequence>
<Modification location="0"><cvParam accession="UNIMOD:1"/></Modification>
<Modification location="3" monoisotopicMassDelta="15.994915"/></Peptide>
<Peptide id="p2"><PeptideSequence>LLSAGR</PeptideSequence></Peptide>
<PeptideEvidence id="e1" dBSequence_ref="d1"/>
<PeptideEvidence id="e2" dBSequence_ref="d2" isDecoy="true"/>
<SpectrumIdentificationProtocol id="s">
<SearchModification fixedMod="true" massDelta="57.021464" residues="C"/>
</SpectrumIdentificationProtocol><SpectraData id="f" location="/data/a.mzML.gz"/>
<SpectrumIdentificationResult spectrumID="scan=7" spectraData_ref="f">
<SpectrumIdentificationItem rank="1" chargeState="2" peptide_ref="p1"
 experimentalMassToCharge="{MZ1}" calculatedMassToCharge="{MZ1}">
<PeptideEvidenceRef peptideEvidence_ref="e1"/><cvParam name="Mascot:score" value="30"/>
</SpectrumIdentificationItem><cvParam accession="MS:1000016" value="1.5" unitName="minute"/>
</SpectrumIdentificationResult>
<SpectrumIdentificationResult spectrumID="scan=9" spectraData_ref="f">
<SpectrumIdentificationItem rank="1" chargeState="2" peptide_ref="p2"
 experimentalMassToCharge="{MZ2}"><PeptideEvidenceRef peptideEvidence_ref="e2"/>
<cvParam name="Mascot:score" value="10"/></SpectrumIdentificationItem>
<cvParam accession="MS:1000894" value="120"/></SpectrumIdentificationResult></MzIdentML>
""",
    "X!Tandem": f"""<bioml label="models from 'a.mgf'">
<group type="model" id="1" mh="{M1 + PROTON}" z="2" rt="PT90S"><protein label="sp|P1|A one">
<peptide>MACMDEK<domain start="2" seq="ACMDEK" mh="{M1 + PROTON}" hyperscore="30">
<aa at="2" modified="42.01057"/><aa at="3" modified="57.02147"/><aa at="4" modified="15.99492"/>
</domain></peptide></protein><group><note label="Description">scan=7</note></group></group>
<group type="model" id="2" mh="{M2 + PROTON}" z="2" rt="120"><protein label="sp|P2|B two:reversed">
<peptide><domain start="1" seq="LLSAGR" mh="{M2 + PROTON}" hyperscore="10"/></peptide></protein>
<group><note label="Description">scan=9</note></group></group>
<group type="parameters"><note label="residue, modification mass">57.021464@C</note></group></bioml>
""",
}


@pytest.fixture(scope="session")
def result_files():
    return FILES


@pytest.fixture(params=FILES)
def engine(request):
    return request.param
