"""Two groups of samples against each other, by counts of spectra or by intensity."""
