"""PTMTreeSearch: a depth-first walk over the modifications of each candidate peptide."""
