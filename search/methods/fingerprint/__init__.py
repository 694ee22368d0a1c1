"""MassShiftFinder: equal mass shifts in the overlapping peptides of two proteases.

Barsnes, Mikalsen and Eidhammer, BMC Research Notes 2008, 1:130. `comparison` runs the steps:
`filters` removes the peaks that need no shift, `overlaps` finds equal shifts, `interpretations`
places them, and `explanations` names them. The scores and the null model are ptmdb's own.
"""
