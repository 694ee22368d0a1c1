"""MODi: chains of sequence tags, with the gaps between them explained by modifications.

Kim et al., Nucleic Acids Research 2006. Its first three stages are in `catalogued`.

Forward tags are of b ions, and reverse ones of y ions. Tags of three residues find candidates, and
those of two and three are chained. After the best chain, up to three more each leave out the least
supported offset, and the last has no tag. An untrusted modification is alone in its gap, or has one
trusted companion in a gap of up to eight sites. The score is the fragments' log-likelihood ratio
plus the modifications' log priors.
"""
