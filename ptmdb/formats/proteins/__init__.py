"""Readers of protein databases."""
