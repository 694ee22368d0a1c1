"""Giving back the memory of a step that has ended, before the next one takes its own."""

import ctypes
import sys
from contextlib import suppress

_FEWEST_SPECTRA = 2000  # a step on fewer leaves too little to be worth the time


def release_after(spectra: int) -> None:
    """Call this when so many spectra have been read or searched."""
    if spectra >= _FEWEST_SPECTRA and sys.platform == "linux":
        with suppress(OSError, AttributeError):  # only glibc has it
            ctypes.CDLL(None).malloc_trim(0)  # or each thread keeps what it has freed
