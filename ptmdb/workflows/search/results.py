"""The finished batches of a search, which wait in its spool until they are committed."""

from collections.abc import Iterator
from pathlib import Path

from ptmdb.search.recognition.preparation import Preparation
from ptmdb.summaries import Observer
from ptmdb.workflows.search import checkpoints
from ptmdb.workflows.search.plan import Plan
from ptmdb.workflows.search.preparations import GroupResult
from ptmdb.workflows.search.spool import Spool, Spooled


class Results:
    """The results of a plan's batches, by their numbers. Any thread may add one."""

    def __init__(self, plan: Plan, spool: Spool, cache: Path, search: str) -> None:
        """`cache` and `search` are those of a `Checkpoint`."""
        self._plan, self._spool, self._cache, self._search = plan, spool, cache, search
        self._groups: dict[int, list[tuple[Preparation, Spooled[GroupResult]]]] = {}

    def __contains__(self, number: int) -> bool:
        return number in self._groups

    def __len__(self) -> int:
        return len(self._groups)

    def may_resume(self) -> bool:
        return checkpoints.has_any(self._cache, self._search)

    def resume(self, observer: Observer) -> None:
        """Take the batches that an earlier command finished. The plan must be complete."""
        for number in range(len(self._plan.batches)):
            if groups := self._checkpoint(number).load():
                self._keep(number, groups)
        if self:
            batches = len(self._plan.batches)
            observer.note(f"Resuming: {len(self)} of {batches} batches of runs are done.")

    def add(self, number: int, groups: list[GroupResult]) -> None:
        self._checkpoint(number).save(groups)
        self._keep(number, groups)

    def preparations(self) -> list[Preparation]:
        """Those that occur, in the order of the runs."""
        return list(dict.fromkeys(preparation for preparation, _ in self._in_order()))

    def groups(self, preparation: Preparation | None = None) -> Iterator[GroupResult]:
        """All groups, or one preparation's, one at a time. Runs are numbered as in the plan."""
        return (group.load() for own, group in self._in_order() if preparation in (None, own))

    def discard_checkpoints(self) -> None:
        for number in self._groups:
            self._checkpoint(number).discard()
        checkpoints.sweep(self._cache)

    def _in_order(self) -> list[tuple[Preparation, Spooled[GroupResult]]]:
        return [group for number in sorted(self._groups) for group in self._groups[number]]

    def _keep(self, number: int, groups: list[GroupResult]) -> None:
        batch, kept = self._plan.batches[number], []
        for group in groups:
            renumbered = group._replace(runs=tuple(batch[run] for run in group.runs))
            size = sum(table.nbytes for table in group.result.tables.values())
            kept.append((group.preparation, self._spool.keep(renumbered, size, "the matches")))
        self._groups[number] = kept

    def _checkpoint(self, number: int) -> checkpoints.Checkpoint:
        runs = (self._plan.runs[run].content_hash for run in self._plan.batches[number])
        return checkpoints.Checkpoint(self._cache, self._search, runs)
