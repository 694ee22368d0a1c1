"""Escapes users' text, so that no spreadsheet runs it as a formula and no terminal acts on it."""

import re

# Control characters other than tab and line ends, and those that reverse the direction of text.
_CONTROLS = re.compile(
    "[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ufffe\uffff]"
)
_BREAKS = re.compile("[\t\n\r\u2028\u2029]")
_FORMULA = re.compile(r"\s*[-=+@].", re.DOTALL)
_NUMBER = re.compile(r"\s*[-+](\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")


def without_controls(text: str) -> str:
    """The text with control characters escaped. Tabs and line ends stay."""
    return _CONTROLS.sub(_spelt_out, text)


def one_line(text: str) -> str:
    """The text with control characters, tabs and line ends escaped."""
    return _BREAKS.sub(_spelt_out, without_controls(text))


def inert(text: str) -> str:
    """A cell's text, with a leading `'` if it would run as a formula."""
    text = without_controls(text)
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unquoted_cell(text: str) -> str:
    """A safe cell for a tab-separated format that has no quoting.

    A leading double quote is guarded too, as a spreadsheet would strip it and run what follows.
    """
    return f"'{one_line(text)}" if text.startswith('"') else inert(one_line(text))


def _spelt_out(character: re.Match[str]) -> str:
    return character[0].encode("unicode_escape").decode()
