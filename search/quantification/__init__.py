"""Quantities: MS1 features, their links to matches and between runs, and reporter ions."""
