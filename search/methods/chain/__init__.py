"""MODi: chains of sequence tags, with the gaps between them explained by modifications.

Kim et al., Nucleic Acids Research 2006. Its first three stages are in `catalogued`.
"""
