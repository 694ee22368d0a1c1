"""A full disk and a lack of rights, made real for this process."""

import os
import resource
from contextlib import contextmanager

NOBODY = 65534


@contextmanager
def disk_full_at(size):
    """No file can be written past this many bytes."""
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


@contextmanager
def without_root():
    """Root may write anywhere, so it steps down. Import what is needed first."""
    if os.getuid():
        yield
        return
    os.setresuid(NOBODY, NOBODY, 0)
    try:
        yield
    finally:
        os.setresuid(0, 0, 0)
