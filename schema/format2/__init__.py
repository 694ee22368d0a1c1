"""The SQL that turns the tables of format 1 into those of format 2, in a file for each subject.

All files run in one transaction, in which DuckDB cannot alter a table once its rows were updated.
So fill a new column with `alter column ... type ... using`, as `near_misses.sql` does, and not with
`update` or `add column ... default`.
"""
