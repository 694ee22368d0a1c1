"""Searching spectra, from the files to the store."""
