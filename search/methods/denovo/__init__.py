"""OpenSea: aligning de novo sequences to proteins by mass.

Searle et al., Analytical Chemistry 2004, doi:10.1021/ac035258x. A read is one sequence that a de
novo program proposes for a spectrum. Its units are residues, and gaps of which only the mass is
known. An alignment is a series of blocks, each of which pairs some units with some residues.

`rounds` runs the search: `seeds` looks tags up, `extension` screens their positions, `refinement`
aligns at the best ones, and `ranking` picks each spectrum's PSM.

    round    sequences                   proteins             tag  block depth  substitutions
    first    all                         all                  3    3            1; 2 by a 5-tag
    learned  unmatched, or with such a   all                  3    3            the same
             shift
    deep     unmatched                   those found, up to   2    5            2
                                         1.5 million residues

The substitutions are those in a row.
A round's shortest tag counts only if the mass on one side of it reaches a cleavage site. `learned`
runs if a shift, other than a changed residue, recurs on one residue or terminus in at least three
peptides and 0.2% of those found. It and `deep` expect those shifts.

In OpenSea's score, a block of equal mass earns the mean BLOSUM90 identity of its protein residues,
a regular end the mean identity, and a substitution its BLOSUM90 score. Overhangs, irregular ends
and missed cleavages cost the mean non-identity. Penalties subtract absolute values. The q-values
have no lower limit on the list's length, so a few sure matches can pass 1%.

The spectrum with the largest margin over its second protein claims its protein, and every spectrum
that fits that protein equally well joins it; `delta_score` is the margin over the second peptide. A
protein scores the sum of its alignments, where a further one of the same region, charge and mass
adds a tenth. Proteins with the same matches share a rank. When runs are removed, the proteins keep
their ranks, and count and score what is left.
"""
