"""The dashboard's pages, one module each, which its `show` draws."""
