"""What a release did and today's code does not, on purpose.

A saved file is never changed. Instead, a row here overrides what the file pins:

    Break("`--steps` is gone", "* flags theory --steps", now=GONE),
    Break("`unrelated` is gone", "format-3 outputs check-manuscript status", now=3),

A failing test prints the name of each pin that it missed, ready to be copied into a row.
"""

from typing import NamedTuple

GONE = object()
"""Stands for a name, flag, field or whole command line that is no longer pinned."""


class Break(NamedTuple):
    changelog: str
    """Some words from the entry of CHANGELOG.md that gives this break its upgrade step."""
    pin: str
    """The release and the keys that lead to the pin, parted by spaces. ``*`` is any text."""
    now: object
    """The value that holds today, or ``GONE``."""


_UNRELATED = "The status `unrelated` is gone"
_AUDIT = "`audit` puts the paper's equations through `check`"

BREAKS: list[Break] = [
    Break(_AUDIT, "* audit */claims/menisci*ODE*", now=GONE),
    Break(_AUDIT, "* audit */claims/loop-area*figures*", now=GONE),
    Break(_UNRELATED, "format-3 outputs check-manuscript status", now=3),
    Break(_UNRELATED, "format-3 outputs check-manuscript exact /verdict", now="inconclusive"),
    Break(_UNRELATED, "format-3 outputs check-manuscript exact /equations/[0]/status", "unchecked"),
]
