"""Rescoring, and every q-value and posterior error probability (PEP).

Searches, imports, de novo alignments and a store's findings all count decoys through
`q_values.tail_q_values`, which holds the one rule for small lists.
"""
