"""What every page shares: the sidebar, the URL, the store, tables and text."""
