"""How the package refuses, and how it tells the user of a choice that it made."""

import warnings


class VopError(Exception):
    """A refusal. The message names the cause and the cure."""


class DamagedStreamError(VopError):
    """A stream's bytes break its format."""


class VopWarning(UserWarning):
    """Something was assumed, reduced or left out."""


def notify(message: str) -> None:
    """Tell the user; the command line prints this as a note, Python shows a warning."""
    warnings.warn(message, VopWarning, stacklevel=3)
