"""MassShiftFinder: equal mass shifts in the overlapping peptides of two proteases."""
