"""`ptmdb align`: aligning de novo sequences to proteins."""
