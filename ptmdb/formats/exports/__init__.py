"""Writers of result files. Each takes the matches one at a time, so any number fit in memory."""
