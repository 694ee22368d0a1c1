import random
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pytest

from ptmdb.formats.denovo.sequences import parse_sequence
from ptmdb.search.chemistry.enzymes import parse_enzyme
from ptmdb.search.chemistry.masses import RESIDUE_MASSES
from ptmdb.search.chemistry.modifications import FixedModifications
from ptmdb.search.index.proteome import spell
from ptmdb.search.methods.denovo.alignment import block_kind
from ptmdb.search.methods.denovo.blosum import MEAN_IDENTITY, blosum
from ptmdb.search.methods.denovo.model import Known
from ptmdb.search.methods.denovo.ranking import Evidence, best_psm
from ptmdb.search.methods.denovo.razor import Match, razor
from ptmdb.search.methods.denovo.reads import prepare
from ptmdb.search.methods.denovo.rounds import Aligner, Settings
from ptmdb.search.methods.denovo.shifts import peptide_mass
from ptmdb.search.space import SearchSpace
from tests.indexing import build_index

FIXED = FixedModifications((("C", 57.021464),))
_rng = random.Random(1)
RANDOM = ["".join(_rng.choices("ADEFGHLMNPSTVWY", k=13)) + "K" for _ in range(60)]
PROTEINS = [
    "MKTAQTAGTLSSTSGQQRLVNELTEFAKDYCHMWFNPER",
    "GGKWHYBFMDZLPXTERFHWYDMELNTK",
    "HWDYFMTENKAAR",
    *RANDOM,
]


def align(*spectra, tolerance=0.02, known=(), precursor=None, threads=1):
    """Each spectrum is a read, or a list of them."""
    reads = [[one] if not isinstance(one, list) else one for one in spectra]
    reads = [[parse_sequence(r) if isinstance(r, str) else r for r in own] for own in reads]
    queries = [[prepare(read, FIXED, precursor, 0.5) for read in own] for own in reads]
    with ThreadPoolExecutor(threads) as pool:
        index = build_index(PROTEINS, SearchSpace(parse_enzyme("trypsin"), FIXED), pool)
        letters = np.frombuffer(spell(PROTEINS).encode(), np.uint8)
        settings = Settings(FIXED, tolerance, known=known)
        aligner = Aligner(index, letters, settings, lambda *_: None, pool)
        ranked = aligner.align(queries, lambda _: None)
    pairs = zip(ranked, queries, strict=True)
    return [best_psm(aligner, *pair, Evidence(precursor)) for pair in pairs], aligner


def differences(psm):
    own = psm.alignment
    blocks = [(block_kind(own, b), own.protein_letters[b.start : b.stop]) for b in own.blocks]
    shifts = [(shift.position, round(shift.mass, 2)) for shift in psm.interpretation.shifts]
    return own.sequence, [block for block in blocks if block[0] != "identical"], shifts


CASES = {
    "LVNLETEFAK": ("LVNELTEFAK", [("swap", "EL")], []),
    "LVGGELTEFAK": ("LVNELTEFAK", [("equal mass", "N")], []),
    "LVN[242.13]TEFAK": ("LVNELTEFAK", [("gap", "EL")], []),
    "LVNELTEYAK": ("LVNELTEFAK", [("substitution", "F")], [(8, 15.99)]),
    "WLNELTEFAK": ("LVNELTEFAK", [("substitution", "LV")], [(2, 87.01)]),
    "LVNEL[144.05]EFAK": ("LVNELTEFAK", [("mass shift", "T")], [(6, 43.0)]),
    "LVNELTEFAQ": ("LVNELTEFAK", [("substitution", "K")], [(10, -0.04)]),
    "[+42.0106]-LVNELTEFAK": ("LVNELTEFAK", [], [(0, 42.01)]),
    "DYCHMWFNPER": ("DYCHMWFNPER", [], []),
    "DYC[+57.02]HMWFNPER": ("DYCHMWFNPER", [], []),
    "DYC[+58.005]HMWFNPER": ("DYCHMWFNPER", [], [(3, 0.98)]),
    "DYCM[+15.9949]HWFNPER": ("DYCHMWFNPER", [("modification", "HM")], [(4, 15.99)]),
    "WHYNFMDELPATER": ("WHYNFMDELPATER", [], []),
    "GHWDYFMTENK": ("HWDYFMTENK", [("overhang", "")], [(0, 57.02)]),
    "FHWYDELNMTK": ("FHWYDMELNTK", [("swap", "MELN")], []),
}


@pytest.fixture(scope="module")
def cases():
    return {read: align(read, tolerance=0.03)[0][0] for read in CASES}


@pytest.mark.parametrize("read", CASES)
def test_what_differs(cases, read):
    assert differences(cases[read]) == CASES[read]


def test_the_papers_score(cases):
    same = sum(blosum(letter, letter) for letter in "LVNTEFAK")
    ends = 2 * 3.0 * MEAN_IDENTITY
    assert cases["LVNLETEFAK"].opensea_score == pytest.approx(1.2 * same + 0.9 * 5.5 + ends)
    assert cases["LVN[242.13]TEFAK"].opensea_score == pytest.approx(1.2 * same + 1.1 * 5.5 + ends)
    assert cases["LVNELTEYAK"].opensea_score == pytest.approx(1.2 * (same + 11 - 7) + 3 + ends)
    swap_and_uncommon = 0.9 * 5 - 5.0 * 3
    rest = 1.2 * (same + 11 - 10)
    assert cases["WLNELTEFAK"].opensea_score == pytest.approx(rest + swap_and_uncommon + ends)


def test_the_papers_first_figure():
    (psm,), _ = align("T[199.1]TAGVD[174.1]AS[313.1]R", tolerance=0.1)
    blocks = [("gap", "AQ"), ("equal mass", "TL"), ("gap", "SS"), ("substitution", "T")]
    assert differences(psm) == ("TAQTAGTLSSTSGQQR", [*blocks, ("gap", "GQQ")], [(11, -30.01)])


def test_k_is_q_where_the_tolerance_says_so():
    (psm,), _ = align("TAKTAGTLSSTSGKKR", tolerance=0.3)
    assert differences(psm)[::2] == ("TAQTAGTLSSTSGQQR", [])


def test_doubtful_residues_become_a_gap():
    confidences = [1, 1, 1, 0.4, 0.2, 1, 1, 1, 1, 1]
    (psm,), _ = align(parse_sequence("LVNQNTEFAK", None, confidences), tolerance=0.03)
    assert differences(psm) == ("LVNELTEFAK", [("gap", "EL")], [])


def test_errors_of_equal_mass_are_never_substitutions():
    rng, reads = random.Random(2), []
    pairs = ["".join(pair) for pair in product("ADEFGHLMNPSTVWY", repeat=2)]

    def weight(text):
        return sum(RESIDUE_MASSES[letter] for letter in text)

    for peptide in RANDOM:
        at = rng.randrange(11)
        alike = [p for p in pairs if abs(weight(p) - weight(peptide[at : at + 2])) < 0.001]
        reads.append(peptide[:at] + rng.choice(alike) + peptide[at + 2 :])
    psms, _ = align(*reads, *reads[::-1])
    assert [differences(one)[::2] for one in psms[:60]] == [(p, []) for p in RANDOM]
    again, _ = align(*reads, *reads[::-1], threads=2)
    assert [one.score for one in again] == [one.score for one in psms]


def test_every_candidate_is_aligned():
    (psm,), _ = align(["WWPWCPWK", "LVNELTEFAK"])
    assert (psm.alignment.sequence, psm.candidate.rank) == ("LVNELTEFAK", 1)


def test_the_deep_round_needs_only_two_residues_but_a_protein_that_is_found():
    read = "[212.15]NE[214.13]EF[199.13]"
    assert align(read)[0] == [None]
    (_, psm), _ = align("DYCHMWFNPER", read)
    assert (psm.alignment.sequence, psm.candidate.hit.round) == ("LVNELTEFAK", "deep")


def test_a_recurring_modification_is_learned_and_used():
    carriers = [p for p in RANDOM if "H" in p[:-1]][:4]
    reads = [p.replace("H", f"[{RESIDUE_MASSES['H'] + 33.33:.3f}]", 1) for p in carriers]
    hidden = f"[{peptide_mass('FHWY', FIXED) - 18.0106 + 33.33:.3f}]DME[456.270]"
    psms, aligner = align(*reads, hidden)
    assert list(aligner.learned) == [Known("H", pytest.approx(33.33, abs=0.002))]
    assert differences(psms[-1])[1][0] == ("modification", "FHWY")
    assert psms[-1].candidate.hit.round == "learned"


def test_the_precursor_overrules_a_substitution():
    mass = peptide_mass("LVNELTEFAK", FIXED)
    plain, misfit = (align("LVNELTEYAK", precursor=mass + more)[0][0] for more in (1.00335, 40))
    assert (plain.interpretation.shifts, plain.interpretation.isotope) == ((), 1)
    assert (differences(misfit)[2], misfit.interpretation.is_misfit) == ([(None, 40)], True)


def test_occams_razor():
    def match(score, start=0, precursor=2):
        return Match(score, start, start + 10, precursor)

    spectra = {
        0: {1: match(150)},
        1: {1: match(100, 20), 2: match(110, 20)},  # about as good, so the surer protein takes it
        2: {1: match(120)},  # the region of 0 again
        3: {1: match(90, precursor=3)},  # that region at another charge
        4: {3: match(95), 4: match(95)},
    }
    groups = [(g.proteins, g.score, sorted(g.spectra)) for g in razor(spectra, 20)]
    assert groups == [([1], 150 + 100 + 12 + 90, [0, 1, 2, 3]), ([3, 4], 95, [4])]
