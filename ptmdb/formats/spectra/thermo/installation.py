"""Finds what Thermo's library needs, and says how to install what is missing."""

import os
import platform
import shutil
import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

_OLDEST_RUNTIME = 8
_SYSTEM_FOLDERS = (
    "/usr/lib/dotnet",
    "/usr/lib64/dotnet",
    "/usr/share/dotnet",
    "/usr/local/share/dotnet",
    "/opt/homebrew/opt/dotnet/libexec",
    "/usr/local/opt/dotnet/libexec",
)
_OWN_FOLDER = "~/.dotnet"


def has_extra() -> bool:
    return all(map(find_spec, ("pymzdata", "pythonnet")))


def runtime() -> Path | None:
    """The folder of a .NET runtime that is new enough."""
    own, program = os.path.expanduser(_OWN_FOLDER), shutil.which("dotnet")  # noqa: PTH111
    conda = filter(None, (sys.prefix, os.environ.get("CONDA_PREFIX"), own))
    folders = (
        os.environ.get("DOTNET_ROOT"),
        *(Path(prefix, inside) for prefix in conda for inside in ("lib/dotnet", "dotnet")),
        program and Path(program).resolve().parent,
        own,
        (programs := os.environ.get("PROGRAMFILES")) and Path(programs, "dotnet"),
        *_SYSTEM_FOLDERS,
    )
    return next((Path(folder) for folder in folders if folder and _is_runtime(Path(folder))), None)


def advice() -> str:
    """The one command that installs whatever is missing."""
    commands = [] if has_extra() else ["pip install '.[thermo]'"]
    where = " in ptmdb's folder" if commands else ""
    if not runtime():
        commands.append(_runtime_command())
    return f"Run this{where}: {' && '.join(commands)}"


def _is_runtime(folder: Path) -> bool:
    with suppress(OSError):
        for version in (folder / "shared" / "Microsoft.NETCore.App").iterdir():
            major = version.name.partition(".")[0]
            if major.isdecimal() and int(major) >= _OLDEST_RUNTIME:
                return True
    return False


def _runtime_command() -> str:
    if platform.system() == "Windows":
        return "winget install Microsoft.DotNet.Runtime.8"
    if "CONDA_PREFIX" in os.environ:
        return "conda install -c conda-forge dotnet-runtime=8"
    if platform.system() == "Darwin":
        return "brew install dotnet"
    with suppress(OSError):
        release = platform.freedesktop_os_release()
        family = f"{release['ID']} {release.get('ID_LIKE', '')}".split()
        if "ubuntu" in family:
            return "sudo apt install dotnet-runtime-8.0"
        if "fedora" in family:
            return "sudo dnf install dotnet-runtime-8.0"
    return f"conda create -p {_OWN_FOLDER} -c conda-forge dotnet-runtime=8"
