"""`ptmdb find`: from a gene, peptide, site, modification or mass to where it was seen."""
