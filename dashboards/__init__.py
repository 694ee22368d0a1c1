"""Pages that show a store in a browser. They reach it only through the public API."""
