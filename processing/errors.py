"""The errors that users see. Each message names the place, the cause and the remedy."""


class DoghouseError(Exception):
    """A failure that is reported in a line or two, without a traceback (exit status 1)."""


class InputError(DoghouseError):
    """Bad input or usage (exit status 2)."""
