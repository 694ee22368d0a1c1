"""The store's views: one `NN_name.sql` file each, numbered so that it follows those it reads."""

from functools import cache
from importlib.resources import files


@cache
def create_statements() -> tuple[str, ...]:
    """The SQL that creates every view, or brings it up to date."""
    scripts = sorted(files(__name__).iterdir(), key=lambda script: script.name)
    return tuple(script.read_text("utf-8") for script in scripts if script.name.endswith(".sql"))
