"""The blind search for shifts of any mass, after MODa (Na, Bandeira and Paek 2012).

The limits and thresholds in this package are our own judgements, not the paper's.
"""
