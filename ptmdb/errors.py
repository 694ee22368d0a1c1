"""The one error that users are meant to see."""

from collections.abc import Iterable

NAMES_SHOWN = 8  # in one message


class PtmdbError(Exception):
    """A fault in the input, the options or the store. Its message names the cause and remedy."""


def not_in_store(kind: str, name: object, known: Iterable[object]) -> PtmdbError:
    """The error for a name that the store lacks, which lists some that it has."""
    names = list(dict.fromkeys(map(str, known)))
    listed = ", ".join(names[:NAMES_SHOWN]) + (", ..." if len(names) > NAMES_SHOWN else "")
    hint = f"It has: {listed}." if names else "It has none."
    return PtmdbError(f"The store has no {kind} {name!r}. {hint}")
