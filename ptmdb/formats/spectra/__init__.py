"""Readers of spectrum files, one module for each format, all behind `reading`."""
