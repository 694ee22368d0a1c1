"""The tables derived from the matches: shift peaks, sites, substitutions and protein groups."""
