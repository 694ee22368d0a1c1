"""The settings of a search, as users write them: in options, arguments or a TOML file."""

from __future__ import annotations

import json
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ptmdb.defaults import Default, DefaultInteger, DefaultNumber, DefaultText, DefaultTexts
from ptmdb.errors import PtmdbError
from ptmdb.search import limits
from ptmdb.search.methods.catalogued.tag_settings import ChainSettings
from ptmdb.search.methods.tree.settings import TreeSettings
from ptmdb.settings.parsing import parse_enzyme, parse_fixed, parse_tolerance

if TYPE_CHECKING:
    from ptmdb.search.spectra.accuracy import Tolerance

__all__ = [
    "ACTIVATIONS",
    "AUTOMATIC",
    "METHODS",
    "SearchSettings",
    "parse_enzyme",
    "parse_fixed",
    "parse_tolerance",
]

METHODS = ("blind", "tree", "chain")
ACTIVATIONS = ("auto", "CID", "HCD", "ETD", "EThcD")
# The search may depart from the defaults of these, but never from a value that was given.
AUTOMATIC = ("enzyme", "termini", "fixed", "min_shift", "max_shift")
_RANGES = {
    "termini": (0, 2),
    "missed_cleavages": (0, 6),
    "min_length": (5, limits.MAX_LENGTH),
    "max_length": (5, limits.MAX_LENGTH),
    "max_shifts": (0, limits.MAX_SHIFTS),
    "min_shift": (-limits.MAX_SHIFT_MASS, 0),
    "max_shift": (0, limits.MAX_SHIFT_MASS),
    "batch_spectra": (1, 999_999),
}
_KINDS = {str: "text", int: "a whole number", float: "a number", bool: "true or false"}
_WIDEST = {"fragment": 1.5, "precursor": 5.0}  # Da, at a mass of 1,000
_TABLES = METHODS[1:]  # the methods that have parameters of their own
_Table = TypeVar("_Table", TreeSettings, ChainSettings)


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    """Everything that decides a search's results, besides the spectra and the proteins.

    `enzyme`, `termini`, `fixed`, `min_shift` and `max_shift` are obeyed if they are given, even at
    their default values. Left out, or given as "auto", they are only where the search starts.
    """

    method: str = "blind"
    enzyme: str = DefaultText("trypsin")
    termini: int = DefaultInteger(1)
    missed_cleavages: int = 2
    min_length: int = 7
    max_length: int = 50
    fixed: tuple[str, ...] = DefaultTexts(["57.021464@C"])
    recognition: bool = True  # of the enzyme, fixed modifications and labels of each run
    fragment_tol: str = "auto"
    precursor_tol: str = "auto"
    activation: str = "auto"
    max_shifts: int = limits.MAX_SHIFTS
    min_shift: float = DefaultNumber(-200)
    max_shift: float = DefaultNumber(500)
    entrapment: bool = False
    contaminants: bool = True  # common ones are searched beside the user's proteins
    batch_spectra: int = 9000  # runs are joined until they have this many to train on
    mods: str = ""  # a saved list, in place of the whole catalogue
    tree: TreeSettings = TreeSettings()  # noqa: RUF009  frozen
    chain: ChainSettings = ChainSettings()  # noqa: RUF009

    def __post_init__(self) -> None:
        for field in fields(self):
            value = _typed(field.name, getattr(self, field.name), field.default)
            object.__setattr__(self, field.name, value)
        object.__setattr__(self, "method", _choice("method", self.method, METHODS))
        object.__setattr__(self, "activation", _choice("activation", self.activation, ACTIVATIONS))
        for name, (low, high) in _RANGES.items():
            if not low <= getattr(self, name) <= high:
                given = getattr(self, name)
                raise PtmdbError(f"{_option(name)} must be {low:g} to {high:g}, not {given:g}.")
        if self.min_length > self.max_length:
            raise PtmdbError(
                f"--min-length {self.min_length} is over --max-length {self.max_length}."
            )
        if self.chain.min_window_peaks > self.chain.max_window_peaks:
            raise PtmdbError("chain.min_window_peaks is over chain.max_window_peaks.")
        if self.mods and self.method == "blind":
            raise PtmdbError(
                f"--mods {self.mods} needs --method tree or chain: the blind search takes any "
                "shift. --mods '' sets a file's list aside."
            )
        parse_enzyme(self.enzyme)
        parse_fixed(self.fixed)
        self.tolerances()

    def is_given(self, name: str) -> bool:
        """Whether a setting was chosen, and not left to the search."""
        return not isinstance(getattr(self, name), Default)

    @property
    def parameters(self) -> TreeSettings | ChainSettings:
        """The parameters of the method in use, which is tree or chain."""
        return self.tree if self.method == "tree" else self.chain

    def in_effect(self) -> dict[str, Any]:
        """The values, without those that only other methods read, and which were automatic."""
        unused = {*_TABLES, "mods"} if self.method == "blind" else {*_TABLES} - {self.method}
        values = {name: value for name, value in asdict(self).items() if name not in unused}
        return values | {"automatic": [name for name in AUTOMATIC if not self.is_given(name)]}

    def tolerances(self) -> tuple[Tolerance | None, Tolerance | None]:
        """The fragment and the precursor tolerance; None for `auto`."""
        found: list[Tolerance | None] = []
        for kind, text in (("fragment", self.fragment_tol), ("precursor", self.precursor_tol)):
            option = f"--{kind}-tol"
            tolerance = None if text.strip().lower() == "auto" else parse_tolerance(text, option)
            if tolerance and not 0.001 <= tolerance.at(1000) <= _WIDEST[kind]:
                raise PtmdbError(
                    f"{option} {text}: give an instrument's accuracy, from 1ppm to "
                    f"{_WIDEST[kind]:g}Da, or auto. --min-shift and --max-shift bound the shifts."
                )
            found.append(tolerance)
        return found[0], found[1]

    def changed(self, **changes: Any) -> SearchSettings:
        """A copy with other values. None leaves a setting as it is.

        `tree` and `chain` may be mappings of only the parameters to change.
        """
        names = [field.name for field in fields(self)]
        for name in changes:
            if name not in names:
                raise PtmdbError(f"{name!r} is no search setting. They are: {', '.join(names)}.")
        for name in _TABLES:
            if isinstance(changes.get(name), Mapping):
                changes[name] = _table(name, changes[name], getattr(self, name))
        return replace(
            self, **{name: value for name, value in changes.items() if value is not None}
        )

    def assigned(self, assignments: Iterable[str]) -> SearchSettings:
        """A copy with the method's parameters set from texts such as `tree.mb=4`."""
        settings = self
        for text in assignments:
            parts = re.fullmatch(r"\s*(tree|chain)\.([\w-]+)\s*=\s*(.*?)\s*", text.lower())
            if not parts:
                raise PtmdbError(f"--set {text!r}: write tree.NAME=VALUE or chain.NAME=VALUE.")
            if parts[1] != self.method:
                raise PtmdbError(f"--set {text} needs --method {parts[1]}.")
            settings = settings.changed(**{parts[1]: {parts[2]: _literal(parts[3])}})
        return settings

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> SearchSettings:
        """Read a TOML file. A setting that it leaves out has its default."""
        from ptmdb.formats.text import decoding
        from ptmdb.formats.text.source import Source

        try:
            lines = b"".join(decoding.blocks(Source.of(Path(path)))).decode(errors="replace")
            values = tomllib.loads(lines)
        except OSError as error:
            raise PtmdbError(f"{path}: {error.strerror}.") from None
        except tomllib.TOMLDecodeError as error:
            raise PtmdbError(f'{path}: {error}. Write lines such as enzyme = "trypsin".') from None
        try:
            return cls().changed(**{key.replace("-", "_"): value for key, value in values.items()})
        except PtmdbError as error:
            raise PtmdbError(f"{path}: {error}") from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a TOML file. One that holds anything but settings is left as it is."""
        if Path(path).is_file() and Path(path).stat().st_size:
            try:
                self.load(path)
            except PtmdbError:
                raise PtmdbError(f"{path} exists and is no settings file. Name another.") from None
        Path(path).write_text(self.to_toml(), "utf-8")

    def to_toml(self) -> str:
        """The text that `load` reads."""
        values = asdict(self)
        tables = {name: values.pop(name) for name in _TABLES}
        return _lines(values) + "".join(
            f"\n[{name}]\n{_lines(table)}"
            for name, table in tables.items()
            if name == self.method or getattr(self, name) != getattr(SearchSettings, name)
        )


def _lines(values: Mapping[str, Any]) -> str:
    shown = {name: "auto" if isinstance(one, Default) else one for name, one in values.items()}
    return "".join(
        f"{name} = {json.dumps(value, ensure_ascii=False)}\n" for name, value in shown.items()
    )


def _literal(text: str) -> bool | int | float | str:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"true": True, "on": True, "false": False, "off": False}.get(text, text)


def _table(method: str, changes: Any, base: _Table) -> _Table:
    """A method's parameters with these changes, checked."""
    values = asdict(base)
    if isinstance(changes, type(base)):
        changes = asdict(changes)
    if not isinstance(changes, Mapping):
        raise PtmdbError(f"{method} must be a table of parameters, [{method}], not {changes!r}.")
    for key, given in changes.items():
        name = str(key).replace("-", "_")
        if name not in values:
            raise PtmdbError(f"{method}.{key} is no parameter. They are: {', '.join(values)}.")
        values[name] = value = _typed(f"{method}.{name}", given, values[name])
        low, high = base.RANGES.get(name, (False, True))
        if not low <= value <= high:
            raise PtmdbError(f"{method}.{name} must be {low:g} to {high:g}, not {given}.")
    return type(base)(**values)


def _option(name: str) -> str:
    return name if "." in name else f"--{name.replace('_', '-')}"


def _typed(name: str, value: Any, default: Any) -> Any:
    if isinstance(default, Default):
        if type(value) is type(default) or _is_auto(value):
            return default
        default = type(default).__bases__[-1](default)  # as a plain str, int, float or tuple
    if isinstance(default, TreeSettings | ChainSettings):
        return _table(name, value, default)  # type: ignore[type-var]
    if isinstance(default, tuple):
        several = value if isinstance(value, list | tuple) else [value]
        return tuple(_typed(name, item, "") for item in several)
    if isinstance(default, float) and type(value) is int:
        return float(value)
    if type(value) is not type(default):
        raise PtmdbError(f"{_option(name)} must be {_KINDS[type(default)]}, not {value!r}.")
    return value


def _is_auto(value: Any) -> bool:
    texts = value if isinstance(value, list | tuple) else [value]
    return [str(text).strip().lower() for text in texts] == ["auto"]


def _choice(name: str, value: str, choices: tuple[str, ...]) -> str:
    for choice in choices:
        if choice.lower() == value.strip().lower():
            return choice
    raise PtmdbError(f"{_option(name)} must be one of {', '.join(choices)}, not {value!r}.")
