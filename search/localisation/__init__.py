"""Which residue carries each mass shift, and with what probability."""
