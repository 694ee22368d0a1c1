"""OpenSea: aligning de novo sequences to proteins by mass.

Searle et al., Analytical Chemistry 2004, doi:10.1021/ac035258x. A read is one sequence that a de
novo program proposes for a spectrum. Its units are residues, and gaps of which only the mass is
known. An alignment is a series of blocks, each of which pairs some units with some residues.

`rounds` runs the search: `seeds` looks tags up, `extension` screens their positions, `refinement`
aligns at the best ones, and `ranking` picks each spectrum's PSM.
"""
