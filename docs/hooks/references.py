"""The references of the commands and of the Python API, as Markdown made from the code."""

import inspect
import re
from collections.abc import Iterator
from html import escape
from typing import Any

import typer

import ptmdb
from ptmdb import summaries
from ptmdb.api import comparison, lookup, results
from ptmdb.cli.main import app
from ptmdb.reports import alignments, fingerprints, selections, spectrum, tag_chains
from ptmdb.reports.exports.files import Exported
from ptmdb.workflows.imports.summary import Imported
from ptmdb.workflows.search.jobs import Job

_RESULTS = (
    summaries.SearchSummary,
    summaries.RunSummary,
    summaries.ClassSummary,
    summaries.ShiftSummary,
    lookup.Found,
    results.Overview,
    results.Protein,
    results.ShiftPeak,
    results.Spectrum,
    spectrum.Interpretation,
    selections.Selection,
    comparison.Comparison,
    tag_chains.TagChain,
    alignments.Aligned,
    fingerprints.Fingerprint,
    Imported,
    Exported,
    summaries.MergeSummary,
    Job,
)
# What results hold for the pages and figures. It is no promise, so the reference leaves it out.
_INTERNAL = {
    comparison.Comparison: "store samples replicates amounts has_raw answer ranked rows name "
    "elution_profiles",
    results.Spectrum: "places source",
}
_PREFACE = """\
    from ptmdb import Store

`Names` is one name or several, and `File` is a path. `filters` are `experiment`, `sample` and
`q_value`, as for `Store.report`. `pa` is PyArrow, and `go.Figure` is Plotly's."""
_LINE = 90  # characters of a signature


def commands() -> str:
    return "\n\n".join(["# Commands", *_command(typer.main.get_command(app), "ptmdb", None)])


def api() -> str:
    parts = ["# Python API", _PREFACE, "## Store", _doc(ptmdb.Store)]
    parts += [text for name in sorted(_members(ptmdb.Store)) for text in _member(ptmdb.Store, name)]
    for name in ptmdb.__all__:
        value = getattr(ptmdb, name)
        if inspect.isclass(value) and value is not ptmdb.Store:
            parts += _class(value, "##")
        elif inspect.isfunction(value):
            parts += [f"## {name}", _signature(name, value), _doc(value)]
    parts.append("## Results")
    return "\n\n".join([*parts, *(text for one in _RESULTS for text in _class(one, "###"))])


def _command(command: Any, name: str, parent: Any) -> Iterator[str]:
    context = typer.Context(command, parent, name.rpartition(" ")[2])
    # Click leaves the lines of a paragraph as they are if it starts with a backspace.
    paragraphs = inspect.cleandoc(command.help or "").split("\n\n")
    yield f"## {name}"
    yield _code(" ".join([name, *command.collect_usage_pieces(context)]))
    yield from (_code(p[2:]) if p.startswith("\b") else _prose(p) for p in paragraphs)
    if records := [r for r in (one.get_help_record(context) for one in command.params) if r]:
        rows = (f"| <code>{_cell(flag)}</code> | {_cell(text)} |" for flag, text in records)
        yield "\n".join(["| parameter | meaning |", "|---|---|", *rows])
    for child_name, child in getattr(command, "commands", {}).items():
        if not child.hidden:
            yield from _command(child, f"{name} {child_name}", context)


def _class(kind: type, level: str) -> Iterator[str]:
    yield f"{level} {kind.__name__}"
    yield _doc(kind)
    sources = (inspect.getsource(base) for base in reversed(_own_bases(kind)))
    field = re.compile(r"^    ([a-z]\w*: .+?)(?:  # noqa.*)?$", re.MULTILINE)
    internal = _INTERNAL.get(kind, "").split()
    fields = [line for source in sources for line in field.findall(source)]
    if fields := [line for line in fields if line.partition(":")[0] not in internal]:
        yield _code(re.sub(r"Default[A-Z]\w+\((.+)\)", r"\1", "\n".join(fields)))
    for name in _members(kind):
        if name not in internal:
            yield from _member(kind, name, f"{level}#")


def _own_bases(kind: type) -> list[type]:
    return [base for base in kind.__mro__ if base.__module__.startswith("ptmdb.")]


def _members(kind: type) -> list[str]:
    """The public methods and properties that say what they do."""
    names = dict.fromkeys(name for base in _own_bases(kind) for name in vars(base))
    return [
        name
        for name in names
        if not name.startswith("_")
        and isinstance(inspect.getattr_static(kind, name), property | classmethod | type(_members))
        and getattr(kind, name).__doc__
    ]


def _member(kind: type, name: str, level: str = "###") -> Iterator[str]:
    member = getattr(kind, name)
    yield f"{level} {kind.__name__}.{name}"
    if not isinstance(member, property):
        yield _signature(name, member)
    yield _doc(member)


def _signature(name: str, function: Any) -> str:
    own = inspect.signature(function)
    own = own.replace(parameters=[p for p in own.parameters.values() if p.name != "self"])
    text = re.sub(r"(: |-> )(['\"])(.+?)\2", r"\1\3", str(own))
    text = name + re.sub(r"\b(?:collections\.abc|pathlib|ptmdb(?:\.[a-z_]+)*)\.", "", text)
    if len(text) > _LINE:
        text = re.sub(r"(?:(?<=, )|(?<=\())(?=\*|\w+: )", "\n    ", text)
    return _code(text)


def _doc(value: Any) -> str:
    return _prose(inspect.getdoc(value) or "")


def _prose(text: str) -> str:
    """Help text, of which only what is in backticks is markup."""
    parts = text.split("`")
    parts[::2] = [re.sub(r"([*_\[\]])", r"\\\1", escape(part, False)) for part in parts[::2]]
    return "`".join(parts)


def _cell(text: str) -> str:
    return _prose(" ".join(text.split())).replace("|", "&#124;<wbr>")


def _code(text: str) -> str:
    return f"```\n{text}\n```"
