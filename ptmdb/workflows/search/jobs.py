"""Background searches, which report their progress through a folder beside the store.

A job's process rewrites its status every second. So any process can follow it, and a status that
has gone stale means that it died.
"""

import _thread
import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path, PureWindowsPath
from typing import IO, Any

from ptmdb import processes
from ptmdb.errors import PtmdbError
from ptmdb.settings import SearchSettings
from ptmdb.summaries import Observer

Input = str | os.PathLike[str] | IO[bytes]  # a path, or an open file with a `name`
_STALE_SECONDS = 90.0
_KEPT = 20  # finished jobs
_STARTING = threading.Lock()


@dataclass
class Job:
    """A search in the background, as it stood when it was read."""

    folder: str
    experiment: str
    started: float  # seconds since 1970
    updated: float
    state: str = "running"  # then done, failed or stopped
    stage: str = "Starting"
    done: int = 0
    total: int = 0  # 0 if unknown
    notes: list[str] = field(default_factory=list)
    outcome: str = ""
    accepted: int = 0

    def stop(self) -> None:
        """Ask the search to end without storing anything."""
        (Path(self.folder) / "stop").touch()


def listed(store: Path) -> list[Job]:
    """The store's background searches, the latest first."""
    jobs = []
    for file in sorted(_home(store).glob("*/status.json"), reverse=True):
        with contextlib.suppress(OSError, ValueError, TypeError):  # just removed, or not ours
            jobs.append(Job(**json.loads(file.read_bytes()) | {"folder": str(file.parent)}))
    for job in jobs:
        if job.state == "running" and time.time() - job.updated > _STALE_SECONDS:
            job.state = "failed"
            job.outcome = "The search ended without a word, perhaps out of memory. Start it again."
    return jobs


def start(
    store: Path,
    spectra: Sequence[Input],
    fasta: Sequence[Input],
    settings: SearchSettings,
    labels: dict[str, str | None],
) -> Job:
    if not spectra or not fasta:
        raise PtmdbError("A search needs at least one file of spectra, and one of proteins.")
    with _STARTING:
        earlier = listed(store)
        if any(job.state == "running" for job in earlier):
            raise PtmdbError("A search of this store is running. Let it finish, or stop it.")
        for old in earlier[_KEPT:]:
            shutil.rmtree(old.folder, ignore_errors=True)
        folder = _home(store) / f"{time.time_ns():020d}"
        try:
            folder.mkdir(parents=True)
            paths = [_kept(file, folder, n) for n, file in enumerate([*spectra, *fasta])]
            request = {"spectra": paths[: len(spectra)], "fasta": paths[len(spectra) :], **labels}
            (folder / "request.json").write_text(json.dumps(request), "utf-8")
            settings.save(folder / "settings.toml")
            job = Job(str(folder), labels["experiment"] or "", time.time(), time.time())
            _write(job)
            _launch(store, folder)
        except OSError as error:
            shutil.rmtree(folder, ignore_errors=True)
            raise PtmdbError(f"Cannot start a search in {folder.parent}: {error}.") from None
    return job


def _home(store: Path) -> Path:
    return store.absolute().with_name(f"{store.name}.jobs")


def _kept(file: Input, folder: Path, number: int) -> str:
    """A path that will outlive the caller. An upload keeps its name, which names its run."""
    if isinstance(file, str | os.PathLike):
        return str(Path(file).expanduser().absolute())
    name = PureWindowsPath(file.name).name.replace("\0", "").lstrip(".") or "upload"
    copy = folder / "uploads" / str(number) / name
    copy.parent.mkdir(parents=True)
    file.seek(0)
    with copy.open("wb") as out:
        shutil.copyfileobj(file, out)
    return str(copy)


def _launch(store: Path, folder: Path) -> None:
    with (folder / "log.txt").open("wb") as log:
        child = processes.start(
            __name__,
            str(store.absolute()),
            str(folder),
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,  # Ctrl-C on the caller must not reach it
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    threading.Thread(target=child.wait, daemon=True).start()


def _write(job: Job) -> None:
    job.updated = time.time()
    draft = Path(job.folder) / "status.new"
    draft.write_text(json.dumps(asdict(job)), "utf-8")
    draft.replace(draft.with_suffix(".json"))


class _Reporter(Observer):
    def __init__(self, job: Job) -> None:
        self.job, self.ended = job, threading.Event()

    def begin(self, stage: str, total: int) -> None:
        self.job.stage, self.job.done, self.job.total = stage, 0, total

    def advance(self, done: int) -> None:
        self.job.done += done

    def note(self, message: str) -> None:
        self.job.notes.append(message)

    def beat(self) -> None:
        stop, asked = Path(self.job.folder) / "stop", 0.0
        while not self.ended.wait(1):
            with contextlib.suppress(OSError):  # on Windows, while someone reads it
                _write(self.job)
            # Asked again now and then, as the compiler can swallow an interrupt.
            if stop.exists() and time.time() - asked > 10 and self.job.stage != "Storing":
                asked = time.time()
                _thread.interrupt_main()


def _search(store: str, folder: Path, reporter: _Reporter) -> None:
    from ptmdb.workflows.search.records import Labels
    from ptmdb.workflows.search.workflow import Request, run_search

    asked: dict[str, Any] = json.loads((folder / "request.json").read_bytes())
    request = Request(
        store=Path(store),
        spectra=[*map(Path, asked["spectra"])],
        fasta=[*map(Path, asked["fasta"])],
        settings=SearchSettings.load(folder / "settings.toml"),
        experiment=asked["experiment"],
        labels=Labels(asked["sample"]),
        threads=None,
        memory=None,
    )
    summary = run_search(request, reporter)
    job = reporter.job
    job.accepted = summary.accepted
    job.notes += summary.notes
    if summary.runs:
        spectra = sum(run.spectra for run in summary.runs)
        rate = f"{100 * summary.q_value:g}%"
        job.outcome = f"{summary.accepted:,} of {spectra:,} spectra identified at {rate} FDR."


def _main(store: str, folder: Path) -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a parent may have ignored it
    job = Job(**json.loads((folder / "status.json").read_bytes()))
    reporter = _Reporter(job)
    heart = threading.Thread(target=reporter.beat, daemon=True)
    heart.start()
    state = "failed"
    try:
        _search(store, folder, reporter)
        state = "done"
    except KeyboardInterrupt:
        state, job.outcome = "stopped", "Nothing was stored."
    except (PtmdbError, OSError) as error:
        job.outcome = str(error)
    except Exception as error:
        job.outcome = f"The search failed ({error!r}). The details are in {folder / 'log.txt'}."
        raise
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        reporter.ended.set()
        heart.join()
        for copies in folder.glob("uploads/*"):  # to the user, an upload has only its name
            job.outcome = job.outcome.replace(f"{copies}{os.sep}", "")
            job.notes = [note.replace(f"{copies}{os.sep}", "") for note in job.notes]
        shutil.rmtree(folder / "uploads", ignore_errors=True)
        job.state = state
        _write(job)


if __name__ == "__main__":
    _main(sys.argv[1], Path(sys.argv[2]))
