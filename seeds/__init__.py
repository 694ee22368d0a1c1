"""What a new store starts with: the reference modifications, and the demo."""
