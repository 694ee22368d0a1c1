"""Readers of other search engines' results. Start at `reading.read_results`."""
