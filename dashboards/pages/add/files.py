"""Choosing files: uploads, or those in a folder of the computer that runs the dashboard."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from ptmdb import PtmdbError
from ptmdb.dashboards.frame import markup

_LISTED_FILES = 2000


def choose(kind: str, formats: str) -> list[UploadedFile | Path]:
    uploads = st.file_uploader(formats, accept_multiple_files=True, key=f"upload-{kind}")
    left, right = st.columns(2)
    typed = left.text_input("Or from this folder", str(Path.cwd()), key=f"folder-{kind}")
    try:
        folder = Path(typed.strip().strip('"')).expanduser()
        names = sorted(p.name for p in folder.iterdir() if not p.name.startswith("."))
    except (OSError, ValueError, RuntimeError):
        markup.notice(f"{typed} is no folder that can be read on this computer.", "warning")
        return [*uploads]
    chosen = right.multiselect(
        "Files or folders", names[:_LISTED_FILES], key=f"files-{kind}", accept_new_options=True
    )
    return [*uploads, *(folder / name for name in chosen)]


@contextmanager
def as_file(upload: UploadedFile | Path) -> Iterator[Path]:
    """An upload as a temporary file. Errors name it without the temporary folder."""
    if isinstance(upload, Path):
        yield upload
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / (PureWindowsPath(upload.name).name.lstrip(".") or "upload")
        path.write_bytes(upload.getvalue())
        try:
            yield path
        except PtmdbError as error:
            raise PtmdbError(str(error).replace(str(path), path.name)) from None
