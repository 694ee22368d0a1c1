"""Reading and writing the DuckDB file that holds every experiment."""
