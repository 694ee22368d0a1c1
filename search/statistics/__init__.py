"""Rescoring and error rates."""
