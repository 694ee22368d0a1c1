"""Blind search of tandem mass spectra for protein modifications, kept in one DuckDB store."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from ptmdb.errors import PtmdbError
from ptmdb.version import __version__

__all__ = ["Observer", "PtmdbError", "SearchSettings", "Store", "__version__", "inspect"]

# In a checkout, search/, schema/, seeds/ and dashboards/ lie beside this folder.
_ROOT = Path(__file__).resolve().parent.parent
if (_ROOT / "pyproject.toml").is_file():
    __path__.append(str(_ROOT))

# Imported on first use, so that a command pays only for what it needs.
_LAZY = {
    "Observer": "ptmdb.summaries",
    "SearchSettings": "ptmdb.settings",
    "Store": "ptmdb.api",
    "inspect": "ptmdb.inspection",
}

if TYPE_CHECKING:
    from ptmdb.api import Store
    from ptmdb.inspection import inspect
    from ptmdb.settings import SearchSettings
    from ptmdb.summaries import Observer
else:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'ptmdb' has no attribute {name!r}")
        return getattr(import_module(_LAZY[name]), name)

    def __dir__() -> list[str]:
        return __all__
