"""Shows users' text as escaped HTML, since Streamlit would read it as Markdown or LaTeX."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import NamedTuple

import streamlit as st

from ptmdb.formats.text import cells


class Link(NamedTuple):
    """A value of `facts`. Its address is from `web_links`, and None leaves it plain text."""

    text: str
    address: str | None


def safe(value: object) -> str:
    return escape(cells.without_controls(str(value)))


def html(template: str, *values: object) -> None:
    """Show our own HTML, with the values as text in its `{}` places."""
    st.html(template.format(*map(safe, values)))


def heading(text: str) -> None:
    html("<div class='heading' role='heading' aria-level='2'>{}</div>", text)


def remark(text: str) -> None:
    html("<div class='remark'>{}</div>", text)


def notice(text: str, kind: str = "info") -> None:
    """Show a coloured message. `kind` is info, success, warning or error."""
    html("<div class='notice {}' role='status'>{}</div>", kind, text)


def facts(values: Mapping[str, object]) -> None:
    """A line of labelled values, without those that are None. A value may be a list."""
    items = "".join(
        f"<div><dt>{safe(name)}</dt><dd>{_value(value)}</dd></div>"
        for name, value in values.items()
        if value is not None
    )
    st.html(f"<dl class='facts'>{items}</dl>")


def _value(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_value, value))
    if not isinstance(value, Link):
        return safe(value)
    if not value.address:
        return safe(value.text)
    address, text = safe(value.address), safe(value.text)
    return f"<a href='{address}' target='_blank' rel='noreferrer'>{text}</a>"


def blocks(parts: Iterable[tuple[str, Sequence[str], str]]) -> str:
    """HTML for stretches of a sequence side by side, each with its style, lines and a note."""
    drawn = (
        f"<div class='block {kind}'>{''.join(f'<div>{safe(line)}</div>' for line in lines)}"
        f"<small>{safe(note)}</small></div>"
        for kind, lines, note in parts
    )
    return f"<div class='blocks'>{''.join(drawn)}</div>"
