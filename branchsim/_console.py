"""Messages that reach any console. Only the standard library is needed, so they always can."""

import codecs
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
    """The text, with each symbol spelt out that the stream's encoding does not have."""
    encoding = stream.encoding or "utf-8"
    return text.translate(_CONTROLS).encode(encoding, "branchsim.spell").decode(encoding)


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    name = unicodedata.name(character, "")
    if character in _SPELLINGS:
        spelling = _SPELLINGS[character]
    elif name.startswith("GREEK"):
        letter = name.partition(" WITH ")[0].removesuffix(" SYMBOL").split()[-1]
        spelling = letter.capitalize() if character.isupper() else letter.lower()
    else:
        spelling = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return spelling or "?", error.start + 1


codecs.register_error("branchsim.spell", _spell)


def tell(message: str) -> None:
    """A line on standard error. That nobody is listening is no reason for a run to fail."""
    if sys.stderr is not None:
        with contextlib.suppress(OSError, ValueError):
            print(spelt_for(sys.stderr, message), file=sys.stderr, flush=True)
