"""Reading one spectrum by eye. Plain NumPy, so that a page never waits for a compiler."""
