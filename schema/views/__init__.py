"""The store's views: one `NN_name.sql` file each, numbered so that it follows those it reads."""

from importlib.resources import files


def create_statements() -> list[str]:
    """The SQL that creates every view, or brings it up to date."""
    scripts = sorted(files(__name__).iterdir(), key=lambda script: script.name)
    return [script.read_text("utf-8") for script in scripts if script.name.endswith(".sql")]
