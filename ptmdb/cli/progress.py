"""A search's progress on stderr: a bar in a terminal, and a line for each stage in a log."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ptmdb.cli import output
from ptmdb.summaries import Observer

if TYPE_CHECKING:
    from rich.progress import Progress


class Lines(Observer):
    """Prints a line as each stage begins, for output that is not a terminal."""

    def begin(self, stage: str, total: int) -> None:
        output.note(f"{stage} ({total:,})" if total else stage)

    def note(self, message: str) -> None:
        output.note(message)


class _Bar(Observer):
    def __init__(self, bar: "Progress") -> None:
        self._bar = bar

    def begin(self, stage: str, total: int) -> None:
        for task in self._bar.task_ids:
            self._bar.remove_task(task)
        self._bar.add_task(stage, total=total or None)

    def advance(self, done: int) -> None:
        self._bar.advance(self._bar.task_ids[-1], done)

    def note(self, message: str) -> None:
        self._bar.console.out(output.printable(message), highlight=False)


@contextmanager
def shown() -> Iterator[Observer]:
    """An observer that shows progress on stderr while the block runs."""
    if not sys.stderr.isatty():
        yield Lines()
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        yield _Bar(bar)
