"""Thermo `.raw` files.

`library` calls Thermo's RawFileReader, in processes of its own, and `scans` says what its answers
mean. `installation` finds what that needs, and `converters` stand in where it is missing.
"""
