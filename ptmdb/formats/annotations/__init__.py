"""Files of known modifications, sites and variants."""
