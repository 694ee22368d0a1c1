"""Which matches the findings are derived from."""

HIGHEST_Q = 0.1  # matches with a higher q-value are stored, but make no findings
