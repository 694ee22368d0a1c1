"""The quick first stage: from a spectrum to the few peptides worth an exact score."""
