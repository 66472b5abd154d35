"""What can go wrong, by who can put it right."""

import warnings

from branchsim._naming import reader_is_known, verbatim, worded


class Explained(Exception):
    """An error whose message names options as the user typed them."""

    def __init__(self, message: object = "") -> None:
        super().__init__(worded(str(message), keys=True))
        self._unworded = None if reader_is_known() else str(message)

    def reword(self) -> None:
        """A worker cannot know who will read its message, so the program words it again."""
        if self._unworded is not None:
            self.args = (worded(self._unworded, keys=True),)


class InputError(Explained, ValueError):
    """Bad input. The message names the value, the cause and the remedy."""


class RunError(Explained, RuntimeError):
    """Good input that could not be carried through: a full disk, a lost cluster."""


class BranchsimWarning(UserWarning):
    """Something was assumed, or a result deserves caution."""


def warn(message: str) -> None:
    warnings.warn(worded(message, keys=True), BranchsimWarning, stacklevel=3)


def brief(value: object, limit: int = 60) -> str:
    """A user's value, cut short enough to quote in a message."""
    try:
        text = str(value)
    except ValueError:  # an integer with more digits than Python will print
        return "a very long number"
    return verbatim(text if len(text) <= limit else text[: limit - 1] + "…")
