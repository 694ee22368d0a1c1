"""Exporting a store's matches to files."""
