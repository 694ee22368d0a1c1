"""Known modifications, substitutions, sites and variants, and the user's own."""
