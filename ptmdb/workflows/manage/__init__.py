"""Editing and removing a store's experiments, runs, samples and catalogue entries."""
