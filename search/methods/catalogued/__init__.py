"""What the searches for catalogued modifications share."""
