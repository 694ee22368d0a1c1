"""Models and priors that are trained on one pass's confident PSMs, for the next pass.

Defaults, pseudocounts and limits in this package are judgements, unless they say otherwise.
"""
