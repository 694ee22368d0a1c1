"""Where the checkout is, and the public files that may lie beside it."""

from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parent.parent
DOCS = CHECKOUT / "docs"
SHARED_DATA = CHECKOUT.parent / "shared" / "data"
_ABSENT = "the public files are not in ../shared/data"

needs_shared_data = pytest.mark.skipif(not SHARED_DATA.is_dir(), reason=_ABSENT)


def skip_without_shared_data():
    """The same for a fixture, which cannot take a mark."""
    if not SHARED_DATA.is_dir():
        pytest.skip(_ABSENT)
