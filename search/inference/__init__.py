"""From matches to findings: peaks, formulas, motifs, protein groups and comparisons."""
