"""Blind search of tandem mass spectra for protein modifications, kept in one DuckDB store."""

from pathlib import Path

# In a checkout, search/, schema/, seeds/ and dashboards/ lie beside this folder.
_ROOT = Path(__file__).resolve().parent.parent
if (_ROOT / "pyproject.toml").is_file():
    __path__.append(str(_ROOT))
