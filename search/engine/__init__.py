"""A batch of runs on its way through the passes of a search."""
