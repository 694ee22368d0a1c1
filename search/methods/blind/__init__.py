"""The blind search: its passes, and their results."""
