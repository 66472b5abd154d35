"""What can go wrong, by who can put it right."""

import warnings


class InputError(ValueError):
    """Bad input. The message names the value, the cause and the remedy."""


class RunError(RuntimeError):
    """Good input that could not be carried through: a full disk, a lost cluster."""


class BranchsimWarning(UserWarning):
    """Something was assumed, or a result deserves caution."""


def warn(message: str) -> None:
    warnings.warn(message, BranchsimWarning, stacklevel=3)


def brief(value: object, limit: int = 60) -> str:
    """A user's value, cut short enough to quote in a message."""
    try:
        text = str(value)
    except ValueError:  # an integer with more digits than Python will print
        return "a very long number"
    return text if len(text) <= limit else text[: limit - 1] + "…"
