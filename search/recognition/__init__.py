"""Recognising how a sample was prepared: its enzyme, alkylating agent and labels.

The thresholds in this package are judgements.
"""
