"""All that changes a store: a package for each command, and `commit`, which they share."""
