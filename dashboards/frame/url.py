"""Keeps each page's state in the URL's query: widgets show its values, and write changes to it."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NoReturn, TypeVar
from urllib.parse import urlencode

import streamlit as st

from ptmdb import PtmdbError

FILTERS = ("experiment", "condition", "sample", "q")
_Option = TypeVar("_Option")


def text(name: str, default: str = "") -> str:
    return st.query_params.get(name, default)


def texts(name: str) -> list[str]:
    return st.query_params.get_all(name)


def numbers(name: str) -> list[float]:
    try:
        found = [float(word) for word in texts(name)]
    except ValueError:
        raise _garbled(name) from None
    if not all(map(math.isfinite, found)):
        raise _garbled(name)
    return found


def whole(name: str) -> int | None:
    """A query parameter as an integer, or None if it is absent."""
    if not text(name):
        return None
    if not (text(name).removeprefix("-").isdecimal() and len(text(name)) < 19):
        raise _garbled(name)
    return int(text(name))


def query() -> str:
    return urlencode([(name, word) for name in st.query_params for word in texts(name)])


def put(**values: object) -> None:
    """Set query parameters. None, False or an empty value removes one."""
    view = {name: texts(name) for name in st.query_params} | values
    st.query_params.from_dict(_words(view))


def change(**values: object) -> NoReturn:
    """Set query parameters, and redraw the page."""
    put(**values)
    st.rerun()


def is_leaving() -> bool:
    """Whether `go` was called, and `follow` not yet."""
    return "onward" in st.session_state


def reveal(key: str, **values: object) -> NoReturn:
    """Set query parameters, redraw, and scroll to the container with this key."""
    st.session_state["reveal"] = key
    change(**values)


def go(page: str, **values: object) -> None:
    """Open another page under the same filters, once this one is drawn: see `follow`."""
    st.session_state["onward"] = page, values


def follow() -> bool:
    """Have the browser do what `go` or `reveal` asked for. Returns whether it leaves the page.

    It clicks a hidden link, as `st.switch_page` would spoil this page's entry in the history.
    """
    if onward := st.session_state.pop("onward", None):
        key = f"onward-{time.time_ns()}"
        with st.container(key=key):
            link(onward[0], "Open", **onward[1])
        _run_on(f".st-key-{key} a", "click()")
        st.session_state["reveal"] = "top"
    elif shown := st.session_state.pop("reveal", None):
        _run_on(f".st-key-{shown}", "scrollIntoView({block: 'nearest'})")
    return bool(onward)


def _run_on(selector: str, call: str) -> None:
    script = f"""<script data-once="{time.time_ns()}">(function attempt(left) {{
        const found = document.querySelector("{selector}");
        if (found) found.{call}; else if (left) setTimeout(attempt, 30, left - 1);
    }})(200)</script>"""
    st.html(script, unsafe_allow_javascript=True)


def link(
    page: str, label: str, /, *, width: Literal["content", "stretch"] = "content", **values: Any
) -> None:
    """A link to a page, under the same filters. The label is Markdown, so never users' text."""
    target = st.session_state["pages"][page]
    st.page_link(target, label=label, query_params=_carried(values), width=width)


def bound(name: str, value: object, clears: Sequence[str] = ()) -> dict[str, Any]:
    """Arguments that tie a widget to a name in the URL. A change removes the names in `clears`."""
    return showing(name, value, lambda new: put(**dict.fromkeys(clears), **{name: new}))


def showing(name: str, value: object, changed: Callable[[Any], object]) -> dict[str, Any]:
    """Arguments that make a widget show `value`, and call `changed` with what the user enters.

    Given a value that it did not choose, it becomes a new widget. Otherwise a request that was
    already under way would bring the old value back, as if the user had entered it.
    """
    state = st.session_state
    key = state.get(f"key-{name}", f"url-{name}")
    if key not in state or state[key] != value:
        key = state[f"key-{name}"] = f"url-{name}-{time.time_ns()}"
    state[key] = value
    # A request that crosses a redraw can report the value shown as a change.
    return {"key": key, "on_change": lambda: state[key] == value or changed(state[key])}


def choice(
    label: str,
    name: str,
    options: Sequence[_Option],
    show: Callable[[_Option], str] = str,
    clears: Sequence[str] = (),
    default: _Option | None = None,
) -> _Option:
    """A drop-down list, at the default or its first option unless the URL has another."""
    chosen = next((one for one in options if str(one) == text(name, str(default))), options[0])
    st.selectbox(label, options, format_func=show, **bound(name, chosen, clears))
    return chosen


def switch(label: str, name: str, options: Mapping[str, str], clears: Sequence[str] = ()) -> str:
    """A row of buttons, of which one is on. Its label is for screen readers."""
    chosen = text(name) if text(name) in options else next(iter(options))
    st.segmented_control(
        label,
        list(options),
        format_func=options.__getitem__,
        required=True,
        label_visibility="collapsed",
        **bound(name, chosen, clears),
    )
    return chosen


def several(label: str, name: str, options: Sequence[str], **more: Any) -> list[str]:
    """A multiple choice. A chosen name that is not an option stays, so that it can be removed."""
    chosen = list(dict.fromkeys(texts(name)))
    st.multiselect(label, list(dict.fromkeys([*options, *chosen])), **bound(name, chosen), **more)
    return chosen


def toggles(label: str, name: str, options: Mapping[str, str], usual: Sequence[str]) -> list[str]:
    """A row of buttons, of which any are on: the `usual` ones unless the URL names others."""
    chosen = [one for one in options if one in (texts(name) or usual)]
    st.pills(
        label,
        list(options),
        selection_mode="multi",
        format_func=options.__getitem__,
        label_visibility="collapsed",
        **showing(name, chosen, lambda new: put(**{name: new or "none"})),
    )
    return chosen


def flag(label: str, name: str, **more: Any) -> bool:
    return st.toggle(label, **bound(name, text(name) == "1"), **more)


def span(
    label: str, name: str, low: float, high: float, usual: Sequence[float] = ()
) -> tuple[float, float]:
    """A slider for a part of the range, in whole numbers: at first the `usual` part, or all."""
    ends = math.floor(low), max(math.ceil(high), math.floor(low) + 1)
    asked = sorted(min(max(round(end), ends[0]), ends[1]) for end in numbers(name) or usual)
    chosen = (asked[0], asked[1]) if len(asked) == 2 and asked[0] < asked[1] else ends
    st.slider(label, *ends, value=ends, **bound(name, chosen))
    return chosen


def _carried(values: Mapping[str, object]) -> dict[str, list[str]]:
    return _words({**{name: texts(name) for name in FILTERS}, **values})


def _words(values: Mapping[str, object]) -> dict[str, list[str]]:
    listed = {
        name: value if isinstance(value, list | tuple) else [value]
        for name, value in values.items()
        if value is not None and value is not False and value != ""
    }
    return {
        name: ["1" if word is True else str(word) for word in words]
        for name, words in listed.items()
        if words
    }


def _garbled(name: str) -> PtmdbError:
    return PtmdbError(f"This link's {name!r} is not a number. Copy the link again, or remove it.")
