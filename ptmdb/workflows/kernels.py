"""Where compiled kernels are kept, and telling the user when they are being compiled."""

import hashlib
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from ptmdb.search.kernels import jit, linking

_SOURCES = Path(jit.__file__).parents[1]
_IMPORT = re.compile(r"^from (ptmdb\.search[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_COMPILING = "Compiling the search for this machine. That takes up to a minute, and only once."


def cache_root() -> Path:
    if chosen := os.environ.get("PTMDB_CACHE_DIR"):
        return Path(chosen)
    home = Path(os.path.expanduser("~"))  # noqa: PTH111  Path's own raises where there is none
    if sys.platform == "darwin":
        return home / "Library" / "Caches" / "ptmdb"
    usual = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME")
    return Path(usual or home / ".cache") / "ptmdb"


@cache
def _source(module: str) -> tuple[str, tuple[str, ...]]:
    """A module's text, and the modules of the search that it may import."""
    path = _SOURCES.joinpath(*module.split(".")[2:]).with_suffix(".py")
    text = path.read_text("utf-8") if module.count(".") > 1 and path.is_file() else ""
    imported = [
        name
        for package, names in _IMPORT.findall(text)
        for name in (package, *(f"{package}.{name}" for name in re.findall(r"\b[a-z_]+", names)))
    ]
    return text, tuple(imported)


@cache
def code_version(module: str) -> str:
    """A hash of a module of the search and all that it imports: numba looks only at one file."""
    found, waiting = {}, [module]
    while waiting:
        name = waiting.pop()
        if name not in found:
            found[name], imported = _source(name)
            waiting += imported
    return hashlib.sha256("".join(found[name] for name in sorted(found)).encode()).hexdigest()[:16]


def method_version(method: str) -> str:
    """The `code_version` of a search method: blind, tree or chain, with the recognition."""
    modules = (f"methods.{method}.passes", "recognition.runs", "recognition.label_priors")
    return "".join(code_version(f"ptmdb.search.{module}") for module in modules)


def keep_compiled() -> None:
    """Keep kernels in the user's cache folder, as the install folder may be read-only."""
    jit.keep_compiled(lambda module: str(cache_root() / "kernels" / code_version(module)))


def load_compiled() -> None:
    """Load the kept machine code of the kernels imported so far, ahead of their first calls."""
    private: Any = numba
    if private.version_info.short > linking.NEWEST_TESTED:
        return
    for name, module in [*sys.modules.items()]:
        for kernel in [*vars(module).values()] if name.startswith("ptmdb.search.") else ():
            if isinstance(kernel, private.core.dispatcher.Dispatcher) and kernel.__module__ == name:
                kept = getattr(kernel._cache, "_cache_file", None)
                for key in kept._load_index() if kept else ():
                    # The others are for other processors, and would have to be compiled.
                    if key == kernel._cache._index_key(key[0], kernel.targetctx.codegen()):
                        kernel.compile(key[0])


@contextmanager
def compiling(say: Callable[[str], None]) -> Iterator[None]:
    """Keep the kernels that are compiled inside, and say once that it is happening."""

    class Listener(event.Listener):
        is_said = False

        def on_start(self, event: Any) -> None:
            if not self.is_said:
                self.is_said = True
                say(_COMPILING)

        def on_end(self, event: Any) -> None:
            pass

    keep_compiled()
    with event.install_listener("numba:compile", Listener()):
        yield
