"""All that only reads a store: reports, comparisons, selections, spectra and exports."""
