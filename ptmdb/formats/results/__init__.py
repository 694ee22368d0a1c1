"""Other engines' result files. `reading.read_results` reads them all into one form."""
