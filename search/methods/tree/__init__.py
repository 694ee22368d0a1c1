"""PTMTreeSearch: a depth-first walk over the modifications of each candidate peptide.

Kertész-Farkas et al., Bioinformatics 2014, 30:234. The tree itself is `catalogued.prefix_tree`.
"""
