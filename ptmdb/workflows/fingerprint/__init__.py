"""`ptmdb fingerprint`: comparing peptide mass fingerprints."""
