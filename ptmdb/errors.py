"""The one error that users are meant to see."""


class PtmdbError(Exception):
    """A fault in the input, the options or the store. Its message names the cause and remedy."""
