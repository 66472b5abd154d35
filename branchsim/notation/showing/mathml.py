"""LaTeX as MathML, which browsers draw with no script, font or network."""

import html
import re
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element

_LONGEST = 4000
_ELEMENTS = (
    "mi mn mo mtext mspace mrow mfrac msqrt mroot msub msup msubsup munder mover munderover "
    "mtable mtr mtd mstyle mphantom"
)
_ATTRIBUTES = "stretchy fence form accent width linethickness displaystyle mathvariant"
_PLAIN_VALUE = re.compile(r"[a-z-]+|\d(\.\d+)?(em)?")
_LAYOUT = re.compile(r"\\(?:nonumber|notag)\b|\\tag\*?\{[^{}]*\}")


def typeset(latex: str) -> str | None:
    """None if it cannot be. Only known elements are kept, so that the user's text stays text."""
    if len(latex) > _LONGEST:
        return None
    latex = _on_one_line(_LAYOUT.sub("", latex))
    try:
        inside = "".join(map(_markup, convert_to_element(latex, display="block")))
    except Exception:  # it has no one class for what it cannot read, and the source is shown then
        return None
    return f'<math display="block">{inside}</math>'


def _on_one_line(latex: str) -> str:
    """Without the marks that aligned it in its display."""
    pieces, depth = re.split(r"(\\begin|\\end|\\.|&)", latex), 0
    for place, piece in enumerate(pieces):
        depth += (piece == r"\begin") - (piece == r"\end")
        if depth == 0 and piece in ("&", r"\\"):
            pieces[place] = " "
    return "".join(pieces)


def _markup(element: Element) -> str:
    tag = element.tag if element.tag in _ELEMENTS.split() else "mrow"
    attributes = "".join(
        f' {name}="{value}"'
        for name, value in element.attrib.items()
        if name in _ATTRIBUTES.split() and _PLAIN_VALUE.fullmatch(value)
    )
    text = html.escape(html.unescape(element.text or ""))
    return f"<{tag}{attributes}>{text}{''.join(map(_markup, element))}</{tag}>"
