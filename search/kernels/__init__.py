"""The numba plumbing: compiling kernels, the records that they work on, and a heap."""
