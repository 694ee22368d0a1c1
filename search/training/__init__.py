"""What one pass learns from its confident matches for the next."""
