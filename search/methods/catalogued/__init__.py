"""What the tree and chain searches share: both allow only catalogued modifications.

`passes` runs a search, `candidates` proposes peptides, and `prefix_tree` enumerates the sets of
`variable_modifications` that explain a mass. A shift prior is one ShiftPrior record: a mass shift
with its sites and its rate. Log odds are in nats, and quick scores in quarters of a nat.

A blind search first calibrates the runs, narrows the proteins and shows which shifts recur. Its
peptides are joined by those that short tags and single fragments find in the narrowed proteins, by
those of any protein that fit the precursor with common modifications, and by those of the narrowed
proteins that fit it with many copies of one. The leading candidates may carry any number of
modifications, and the others two.

A modified lysine or arginine is no missed cleavage. A protein's terminal modification stays at that
terminus. Each modification, and their sum, lies between the least and the greatest shift.
"""
