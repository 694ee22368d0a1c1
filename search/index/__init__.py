"""The proteins as flat arrays, and the ways into them: by mass, by tag and by fragment."""
