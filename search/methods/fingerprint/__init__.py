"""MassShiftFinder: equal mass shifts in the overlapping peptides of two proteases.

Barsnes, Mikalsen and Eidhammer, BMC Research Notes 2008, 1:130. `comparison` runs the steps:
`filters` removes the peaks that need no shift, `overlaps` finds equal shifts, `interpretations`
places them, and `explanations` names them. The scores and the null model are ptmdb's own.

For the null, the leftover peaks are moved by whole steps of 1.000495 Da, which keeps them in the
clusters of peptide masses, and the comparison is repeated 20 to 200 times. A shift's `expected` is
the mean number that score as well there. Peptides that only lost or gained the same residues at one
end are never reported as a shift.
"""
