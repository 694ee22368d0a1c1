"""The steps from each format of the store to the next.

A change to a table or a view needs a new step at the end of STEPS: the SQL that turns the tables
of the previous format into the new ones. Views are recreated after the last step, so a change
to views alone is an empty step.
"""

STEPS: tuple[str, ...] = ()


def current_format() -> int:
    """The format that this version of ptmdb reads and writes."""
    return 1 + len(STEPS)


def steps_from(store_format: int) -> tuple[str, ...]:
    """The SQL that brings the tables of an older format up to date."""
    return STEPS[store_format - 1 :]
