"""Peptides that differ from a candidate only in where the enzyme has cut."""

from ptmdb.search.chemistry.masses import PROTON, WATER
from ptmdb.search.index.proteome import CODE, CUT, REGULAR, missed_cleavages
from ptmdb.search.kernels.jit import kernel
from ptmdb.search.kernels.records import Array
from ptmdb.search.space import Rules

_FURTHEST = 8  # residues that may be added or taken away at one end. A judgement


@kernel
def find_other_cleavages(
    text: Array, rules: Rules, precursor_mz: Array, seeds: Array, out: Array
) -> None:
    """List the peptides that differ from each seed only in where they are cut.

    A quick alignment sees the middle of a heavily modified peptide, and takes the rest for a shift.

    text: uint8, the protein text.
    precursor_mz: (spectra,).
    seeds: (spectra,) Candidate records.
    out: (spectra, n) zeroed Candidate records, for the results.
    """
    for i in range(len(seeds)):
        seed, count = seeds[i], 0
        mass = (precursor_mz[i] - PROTON) * seed.charge - WATER - rules.n_term - rules.c_term
        middle, end = seed.start + seed.length // 2, seed.start + seed.length
        for start in range(middle, seed.start - _FURTHEST - 1 if seed.length else middle, -1):
            if not text[start] & CODE:
                break
            if not text[start] & REGULAR or start > seed.start + _FURTHEST:
                continue
            delta = mass
            for stop in range(start + 1, min(end + _FURTHEST, start + rules.max_length) + 1):
                if not text[stop - 1] & CODE or count == out.shape[1]:
                    break
                delta -= rules.residue_mass[text[stop - 1] & CODE]
                is_end = text[stop] & CUT != 0 and stop >= max(middle, end - _FURTHEST)
                is_fit = rules.min_shift - 1 <= delta <= rules.max_shift + 1
                if not (is_end and is_fit and stop - start >= rules.min_length):
                    continue
                if missed_cleavages(text, start, stop - start) <= rules.missed_cleavages:
                    found = out[i, count]
                    found.start, found.length = start, stop - start
                    found.charge, found.most = seed.charge, seed.most
                    count += 1
