"""What a store concludes from its matches."""
