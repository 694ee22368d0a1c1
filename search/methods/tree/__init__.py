"""PTMTreeSearch: a depth-first walk over the modifications of each candidate peptide.

Kertész-Farkas et al., Bioinformatics 2014, 30:234. The tree itself is `catalogued.prefix_tree`.

SR prunes a node at residue i of n where s/S + (n - i)/n < `sr`. s is the intensity matched so far,
with satellite ions and the two commonest neutral losses. S is that of the 2(n - 1) highest peaks,
without those under m/z 150 and the precursor's losses.

For MPE, the fragments are grouped by how many modifications they carry. It is the entropy of the
groups' matched shares, normalised to sum to 1, over the logarithm of the number of groups. That is
how we understand the paper.

The beam is our addition: it prunes a path that trails a complete one by `beam` log odds, or an
equal node by half as many. Leaves are ranked by ptmdb's score.
"""
