"""Running one of our modules in a process of its own."""

import os
import subprocess
import sys
from typing import Any


def start(module: str, *arguments: str, **options: Any) -> "subprocess.Popen[bytes]":
    """Start `python -m module`, with this process's ptmdb and nothing from the working folder.

    The options are those of Popen, but an `env` adds to this process's variables.
    """
    path = os.pathsep.join(folder or os.curdir for folder in sys.path)
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        env=os.environ | options.pop("env", {}) | {"PYTHONPATH": path},
        **options,
    )
