"""The quick first stage: from a spectrum to the few peptides worth an exact score.

Its limits and thresholds are judgements that trade speed against lost candidates.
"""
