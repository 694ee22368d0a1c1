"""Writers of result files. Each streams the matches, so that memory does not limit their number."""
