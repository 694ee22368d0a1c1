"""XML, written line by line. No library streams it faster, and psims would go to the network."""

from ptmdb.formats.text import cells

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'

_ESCAPES = str.maketrans(
    {
        "&": "&amp;",
        "<": "&lt;",
        ">": "&gt;",
        '"': "&quot;",
        "\t": "&#9;",
        "\n": "&#10;",
        "\r": "&#13;",
    }
)

Value = str | float | None


def escaped(text: str) -> str:
    """The text escaped for XML. Control characters, which XML forbids, become backslash codes."""
    return cells.without_controls(text).translate(_ESCAPES)


def opening(tag: str, /, **attributes: Value) -> str:
    """A start tag. Attributes that are None are left out."""
    return f"<{tag}{_listed(attributes)}>\n"


def element(tag: str, /, *children: str, **attributes: Value) -> str:
    """A whole element, around children that are XML already."""
    content = "".join(children)
    if not content:
        return f"<{tag}{_listed(attributes)}/>\n"
    line_end = "\n" if content.startswith("<") else ""
    return f"<{tag}{_listed(attributes)}>{line_end}{content}</{tag}>\n"


def _listed(attributes: dict[str, Value]) -> str:
    return "".join(f' {name}="{_text(v)}"' for name, v in attributes.items() if v is not None)


def _text(value: str | float) -> str:
    if isinstance(value, str):
        return escaped(value)
    return str(value).lower() if isinstance(value, bool) else f"{value:.12g}"
