"""Tandem mass spectra, and their preparation for scoring."""
