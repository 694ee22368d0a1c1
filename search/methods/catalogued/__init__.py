"""What the tree and chain searches share: both allow only catalogued modifications.

`passes` runs a search, `candidates` proposes peptides, and `prefix_tree` enumerates the sets of
`variable_modifications` that explain a mass. A shift prior is one ShiftPrior record: a mass shift
with its sites and its rate. Log odds are in nats, and quick scores in quarters of a nat.
"""
