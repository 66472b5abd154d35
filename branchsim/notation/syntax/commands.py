"""LaTeX's commands that take arguments, and the tokens that each of them gives.

Each function here takes the scanner, the tokens so far and the command's own lexeme. It takes the
command's arguments from the scanner, and adds to the tokens.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from branchsim.notation.places import refusal
from branchsim.notation.syntax import spelling
from branchsim.notation.syntax.braces import UNSEEN
from branchsim.notation.syntax.lexer import Lexeme
from branchsim.notation.syntax.symbols import PHRASES, RELATIONS, UPRIGHT_D, one_by_one
from branchsim.notation.syntax.tokens import GAPS, Token, kinds

if TYPE_CHECKING:
    from branchsim.notation.syntax.scanner import Scanner

_STAR = re.compile(r"\*?")
_OPTION = re.compile(r"(?:\[[\w.]+\])?")
_NAME = re.compile(r"[^\W\d_]+(?:\\_[^\W_]+)*")
_PUNCTUATION = re.compile(r"(?:\\[ ,;:!]|\\q?quad\b|[\s~,;.])+")
_ENDS_PART = re.compile(r"\s*(?:[,.;&)]|\\(?:\\|label|tag|no|q?quad|right|end)|\Z)")
_STATES_SOMETHING = re.compile(r"[=<>≤≥≈]|\\(?:[lg]eq?|approx|equiv|simeq|to)\b")
_ACCENTS = one_by_one({
    r"\hat \widehat": "\u0302", r"\bar \overline": "\u0304", r"\tilde \widetilde": "\u0303",
    r"\check": "\u030c",
})  # fmt: skip


def _option(scanner: "Scanner") -> list[Token]:
    """The optional argument, if one follows."""
    return [scanner.bracket("[", scanner.take_one(), "]")] if scanner.peek().text == "[" else []


def _of_two(kind: str, scanner: "Scanner", tokens: list[Token], command: Lexeme) -> None:
    halves = scanner.formula(), scanner.formula()
    tokens.append(scanner.token(kind, command.start, "", *halves))


def _slanted(scanner: "Scanner", tokens: list[Token], command: Lexeme) -> None:
    """A fraction that is printed with a slash, and with no brackets."""
    _of_two(r"\frac", scanner, tokens, command)
    above, below = (kinds(half.inside) for half in tokens[-1].inside)
    if {"+", "-"}.intersection(above[1:] + below[1:]):
        cause = f"this is ambiguous: {command.text} prints no brackets around a sum."
        raise refusal(tokens[-1].place, cause, "Add them.")


def _root(scanner: "Scanner", tokens: list[Token], command: Lexeme) -> None:
    parts = *_option(scanner), scanner.formula()
    tokens.append(scanner.token(r"\sqrt", command.start, "", *parts))


def _layout(scanner: "Scanner", tokens: list[Token], command: Lexeme) -> None:
    """A command that changes only how the mathematics looks, and may have an option."""
    scanner.match(_STAR)
    scanner.match(_OPTION)


def _dropped(scanner: "Scanner", tokens: list[Token], command: Lexeme) -> None:
    _layout(scanner, tokens, command)
    scanner.raw_argument()


def _math_font(scanner: "Scanner", tokens: list[Token], command: Lexeme) -> None:
    scanner.match(_STAR)
    inside = scanner.argument().inside
    if kinds(inside) == ["word"]:
        special = {(r"\mathrm", "d"): UPRIGHT_D, (r"\mathbb", "P"): "ℙ"}
        word = special.get((command.text, inside[0].text), inside[0].text)
        scanner.add_word(tokens, command.start, word)
    elif [token.text for token in inside] == ["1"] and _is_indicator(command, scanner.peek()):
        tokens.append(scanner.token("𝟙", command.start))
    else:
        tokens.append(scanner.token(UNSEEN, command.start, "", *inside))


def _is_indicator(font: Lexeme, following: Lexeme) -> bool:
    """Whether a 1 in this font is an indicator. A bold one is so only before a subscript."""
    return font.text.startswith((r"\mathbb", r"\mathds")) or following.text == "_"


def _new_letter(scanner: "Scanner", tokens: list[Token], command: Lexeme) -> None:
    """A letter with an accent, or in another alphabet, is a name of its own."""
    inside = scanner.argument().inside
    if kinds(inside) != ["word"]:
        place = scanner.token("", command.start).place
        raise refusal(place, f"{command.text} must stand on one letter.", r"Write it like \hat{F}.")
    letter, mark, lowered = spelling.key(inside[0].text).partition("_")
    if command.text in _ACCENTS:
        letter += _ACCENTS[command.text]
    else:
        letter = command.text.removeprefix(r"\math") + letter
    scanner.add_word(tokens, command.start, letter + mark + lowered)


def _text(scanner: "Scanner", tokens: list[Token], command: Lexeme) -> None:
    """Text is a name, or phrases that are understood with formulas between them, or words."""
    content = scanner.raw_argument()
    end = scanner.at
    pieces = content.split("$")
    phrases = [_PUNCTUATION.sub("_", piece).strip("_").lower() for piece in pieces[::2]]
    if all(phrase in PHRASES or not phrase for phrase in phrases) and len(pieces) % 2:
        start = end - 1 - len(content)
        for number, piece in enumerate(pieces):
            if number % 2:
                tokens += scanner.stretch(start, start + len(piece))
            elif phrase := phrases[number // 2]:
                tokens.append(scanner.token(PHRASES[phrase], command.start, phrase))
            elif mark := re.search(r"(?<!\\)[,;.]", piece):
                tokens.append(scanner.token(mark[0], command.start))
            start += len(piece) + 1
        scanner.at = end
        return
    is_apart = not tokens or tokens[-1].kind in (*GAPS, "row", ",", ";")
    if _NAME.fullmatch(content) and not (is_apart and _ENDS_PART.match(scanner.text, end)):
        word = UPRIGHT_D if content == "d" else content.replace("\\", "")
        scanner.add_word(tokens, command.start, word)
    else:
        tokens.append(scanner.token("words", command.start))


def _stacked(scanner: "Scanner", tokens: list[Token], command: Lexeme) -> None:
    """What stands over a relation may say when it holds, so it counts as words beside it."""
    note, base = scanner.raw_argument(), scanner.argument().inside
    if len(base) != 1 or base[0].kind not in RELATIONS:
        tokens.append(scanner.token(command.text, command.start))
        return
    if not re.search(r"\bdef\b", note):
        tokens.append(scanner.token("words", command.start))
    tokens += base


def _marked(scanner: "Scanner", tokens: list[Token], command: Lexeme) -> None:
    """A colour or a brace, with any note at its tip, changes nothing. A box acts as brackets."""
    if "color" in command.text:
        _dropped(scanner, tokens, command)
    inside = [*scanner.argument().inside]
    if "box" in command.text and not any(token.kind in RELATIONS for token in inside):
        tokens.append(scanner.token("(", command.start, "", *scanner.unbroken(inside)))
        return
    if scanner.peek().text == {"und": "_", "ove": "^"}.get(command.text[1:4]):
        scanner.take_one()
        if scanner.peek().text[1:] in spelling.TEXT_FONTS + spelling.MATH_FONTS:
            scanner.take_one()
        if _STATES_SOMETHING.search(scanner.raw_argument()):
            place = scanner.token("", command.start).place
            cause = "the note at this brace is a claim of its own."
            raise refusal(place, cause, "State it as an equation, or leave the relation out.")
    tokens.append(scanner.token(UNSEEN, command.start, "", *inside))


def _enclosed(kind: str, scanner: "Scanner", tokens: list[Token], command: Lexeme) -> None:
    r"""The physics package's brackets. In ``\qty(x)`` they are typed out."""
    scanner.match(_STAR)
    if kind == r"\{" and scanner.peek().text != "{":
        return
    inside = scanner.formula().inside
    group = scanner.token(kind, command.start, "", *inside)
    if kind in ("⟨", r"\{") and scanner.peek().text == "{":
        cause = f"{command.text} with a second argument, a unit or a state, cannot be read."
        raise refusal(group.place, cause, r"For a product, put \cdot between the two.")
    tokens.append(group.as_name())


def _differential(scanner: "Scanner", tokens: list[Token], command: Lexeme) -> None:
    kind = command.text if scanner.peek().text == "[" else "word"  # \dd[2] has an order
    tokens.append(scanner.token(kind, command.start, UPRIGHT_D))


def _derivative(scanner: "Scanner", tokens: list[Token], command: Lexeme) -> None:
    r"""``\dv[2]{f}{x}``, ``\pdv{f}{x}{y}`` and ``\dv{x}``, as the fractions that they print."""
    is_partial = command.text.startswith(r"\p")
    scanner.match(_STAR)
    order, groups = _option(scanner), [scanner.formula()]
    while scanner.peek().text == "{" and len(groups) < 2 + is_partial:
        groups.append(scanner.formula())
    whole = scanner.token(r"\frac", command.start)
    operand = [whole.of_kind("(", inside=groups.pop(0).inside)] if groups[1:] else []
    sign = whole.of_kind("∂") if is_partial else whole.of_kind("word", UPRIGHT_D)
    count = order[0].inside if order else [whole.of_kind("number", str(len(groups)))]
    power = [whole.of_kind("^"), whole.of_kind("{", inside=count)]
    below = [part for group in groups for part in (sign, *group.inside)] + (power if order else [])
    halves = [whole.of_kind("{", inside=half) for half in ([sign, *power, *operand], below)]
    tokens.append(replace(whole, inside=halves))


COMMANDS: dict[str, Callable[["Scanner", list[Token], Lexeme], None]] = {
    **{f"\\{font}": _math_font for font in spelling.MATH_FONTS},
    **{f"\\{font}": _text for font in (*spelling.TEXT_FONTS, "qq", "qqtext")},
    **dict.fromkeys([*_ACCENTS, r"\mathcal", r"\mathscr", r"\mathfrak"], _new_letter),
    **one_by_one({
        r"\frac \dfrac \tfrac \cfrac": partial(_of_two, r"\frac"),
        r"\nicefrac \sfrac \flatfrac": _slanted,
        r"\binom \dbinom \tbinom": partial(_of_two, r"\binom"),
        r"\sqrt": _root,
        r"\label \tag \hspace \vspace \phantom \hphantom \vphantom \color \index": _dropped,
        r"\displaybreak \smash \MoveEqLeft": _layout,
        r"\stackrel \overset \underset": _stacked,
        r"\boxed \Aboxed \underbrace \overbrace \underbracket \overbracket \textcolor \mathcolor":
            _marked,
        r"\expval \ev \expectationvalue": partial(_enclosed, "⟨"),
        r"\abs \absolutevalue \vqty": partial(_enclosed, "abs"),
        r"\pqty": partial(_enclosed, "("),
        r"\bqty \eval \evaluated": partial(_enclosed, "["),
        r"\Bqty \qty \quantity": partial(_enclosed, r"\{"),
        r"\dd \differential": _differential,
        r"\dv \odv \derivative \pdv \pderivative \partialderivative": _derivative,
    }),
}  # fmt: skip
