"""Readers and writers of files: spectra, proteins, search results, de novo sequences, annotations.

Each format has a module of its own. All are built on `text`, which handles compression, encodings,
line ends and numbers.
"""
