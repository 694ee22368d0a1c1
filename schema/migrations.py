"""The steps from each format of the store to the next.

The step to format N is the `.sql` files of the package `formatN`, in order of name. They alter or
create the tables that hold what users stored. Views and the tables of findings need no SQL: they
are made again after the last step.
"""

from importlib.resources import files

STEPS: tuple[str, ...] = ("format2",)


def current_format() -> int:
    """The format that this version of ptmdb reads and writes."""
    return 1 + len(STEPS)


def steps_from(store_format: int) -> list[str]:
    """The SQL that brings the tables of an older format up to date."""
    return [
        script.read_text("utf-8")
        for step in STEPS[store_format - 1 :]
        for script in sorted(files(f"ptmdb.schema.{step}").iterdir(), key=lambda file: file.name)
        if script.name.endswith(".sql")
    ]
