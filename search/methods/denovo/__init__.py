"""OpenSea: aligning de novo sequences to proteins by mass."""
