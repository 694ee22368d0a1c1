"""Readers of spectrum files, one module for each format. Start at `reading.read_run`."""
