"""Beginning a transaction on another thread, while the rest of what it will write is computed."""

import contextvars
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress

import duckdb
from duckdb import DuckDBPyConnection

from ptmdb.store.creation import Transaction

Write = Callable[[DuckDBPyConnection], object]


class _AbandonedError(Exception):
    """Rolls the transaction back."""


class HeadStart(AbstractContextManager["HeadStart"]):
    """The first writes of a transaction. They give the same rows whether or not they start early.

    Only the thread that calls `take` can commit. Leaving the block rolls back what was not taken.
    """

    def __init__(self) -> None:
        self._writes: list[Write] = []
        self._done = 0
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None
        self._is_wanted = self._is_abandoned = self._may_wait_for_lock = False
        self._connection: DuckDBPyConnection | None = None
        self._entered: ExitStack | None = None
        self._error: BaseException | None = None

    def add(self, write: Write) -> None:
        with self._changed:
            self._writes.append(write)
            self._changed.notify()

    def begin(
        self, transaction: Transaction, patience: float | None, after_each: Write | None = None
    ) -> None:
        """Start writing, if that has not begun. It gives up once idle for `patience` seconds.

        `after_each` is called after each write that is done early.
        """
        with self._changed:
            if self._thread is None and not self._is_abandoned:
                self._may_wait_for_lock = patience is not None
                arguments = self._work, transaction, patience, after_each
                run = contextvars.copy_context().run
                self._thread = threading.Thread(target=run, args=arguments, daemon=True)
                self._thread.start()

    def take(self) -> Transaction | None:
        """Wait for the writes under way, and give their transaction, if there is one."""
        with self._changed:
            self._is_wanted = True
            self._changed.notify()
        if self._thread:
            self._thread.join()
        if self._error:
            raise self._error
        return self._taken() if self._entered else None

    def catch_up(self, connection: DuckDBPyConnection) -> None:
        """Do the writes that this connection has not had."""
        for write in self._writes[self._done if connection is self._connection else 0 :]:
            write(connection)

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._is_abandoned = True
            self._changed.notify()
        while self._thread and self._thread.is_alive():
            if self._connection:
                with suppress(duckdb.Error):  # it has just been closed
                    self._connection.interrupt()
            elif self._may_wait_for_lock:
                return  # it rolls back as soon as it has the store
            self._thread.join(0.05)
        if self._entered:
            with suppress(_AbandonedError), self._taken():
                raise _AbandonedError

    @contextmanager
    def _taken(self) -> Iterator[DuckDBPyConnection]:
        entered, self._entered = self._entered, None
        assert entered and self._connection
        with entered:
            yield self._connection

    def _work(
        self, transaction: Transaction, patience: float | None, after_each: Write | None
    ) -> None:
        try:
            with ExitStack() as stack:
                self._connection = stack.enter_context(transaction)
                while write := self._next(patience):
                    write(self._connection)
                    self._done += 1
                    if after_each:
                        after_each(self._connection)
                self._entered = stack.pop_all()
        except _AbandonedError:
            pass
        except BaseException as error:
            self._error = error

    def _next(self, patience: float | None) -> Write | None:
        """The next write, or None when the transaction is wanted."""
        with self._changed:
            is_in_time = self._changed.wait_for(
                lambda: self._done < len(self._writes) or self._is_wanted or self._is_abandoned,
                patience,
            )
            if self._is_abandoned or not is_in_time:
                raise _AbandonedError
            return None if self._is_wanted else self._writes[self._done]
