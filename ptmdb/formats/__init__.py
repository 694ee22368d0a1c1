"""File formats: one small module each, over one layer for encodings, line ends and numbers."""
