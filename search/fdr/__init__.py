"""Rescoring, and every q-value and posterior error probability (PEP).

All q-values that count decoys come from `q_values.from_counts`, as (decoys + 1) / targets. The +1
keeps a list of under 100 from a 1% FDR, so some callers put something else in its place:

    matches of a search     `class_q_values`: the expected decoys, from the tail of their scores
    de novo alignments      `chance_q_values`: a bound on the matches that chance gives
    imported matches        `imported_q_values`: 0 within a class, but 1 for the whole list
    protein groups          `picked_q_values`: 1. Among few groups, `findings.protein_groups` lowers
                            a q-value to the PEP of the group's second best peptide.
    sites, substitutions and peptidoforms of a store      `from_counts` itself: 1
"""
