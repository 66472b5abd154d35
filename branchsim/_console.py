"""Messages that reach any console. Only the standard library is needed, so they always can."""

import contextlib
import sys
import unicodedata
from typing import TextIO

_SPELLINGS = {
    "ℓ": "ell", "λ": "lambda", "µ": "u", "μ": "u", "⟨": "<", "⟩": ">", "±": "+/-", "→": "->",
    "−": "-", "–": "-", "—": "-", "×": "x", "·": "*", "≤": "<=", "≥": ">=", "≈": "~", "≠": "!=",
    "∞": "inf", "°": " deg", "…": "...", "∫": "integral of ", "√": "sqrt ", "²": "^2", "³": "^3",
    "⁻": "^-", "∮": "loop integral of ", "‘": "'", "’": "'", "“": '"', "”": '"',
}  # fmt: skip
# A title or a file may hold escape codes, which a terminal would obey.
_CONTROLS = {code: "?" for code in (*range(32), *range(127, 160)) if chr(code) not in "\t\n"}


def spelt_for(stream: TextIO, text: str) -> str:
    """The text as it is on a UTF-8 stream, and with its symbols spelt out on any other."""
    text = text.translate(_CONTROLS)
    if (getattr(stream, "encoding", None) or "utf-8").lower().startswith("utf"):
        return text.encode("utf-8", "replace").decode()
    return "".join(c if c.isascii() else _SPELLINGS.get(c) or _spelling(c) for c in text)


def _spelling(character: str) -> str:
    name = unicodedata.name(character, "")
    if name.startswith("GREEK"):
        letter = name.partition(" WITH ")[0].removesuffix(" SYMBOL").split()[-1]
        return letter.capitalize() if character.isupper() else letter.lower()
    return unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode() or "?"


def tell(message: str) -> None:
    """A line on standard error. That nobody is listening is no reason for a run to fail."""
    if sys.stderr is not None:
        with contextlib.suppress(OSError, ValueError):
            print(spelt_for(sys.stderr, message), file=sys.stderr, flush=True)
