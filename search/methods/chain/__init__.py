"""MODi: chains of sequence tags, with the gaps between them explained by modifications."""
