"""Default values that can be told from equal values that a user gave.

Each is an ordinary string, number or tuple to whoever reads it. The mark is its class, so it
survives `dataclasses.replace`, `asdict` and pickling.
"""


class Default:
    """Marks a value that nobody chose."""

    __slots__ = ()


class DefaultText(Default, str):
    __slots__ = ()


class DefaultTexts(Default, tuple[str, ...]):
    __slots__ = ()


class DefaultInteger(Default, int):
    __slots__ = ()


class DefaultNumber(Default, float):
    __slots__ = ()
