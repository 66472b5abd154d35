"""The text of a header's cells: names, units and captions."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import dropwhile
from operator import not_

from branchsim.reading.units import unit_kinds
from branchsim.tables.numerals import UNIT, is_missing, is_number

SAMPLE = (
    r"samples?|specimen|plug|core|run|replicate|rep|trial|probe|[eé]chantillon|[eé]prouvette|essai"
    r"|muestra|ensayo|amostra|ensaio|campione|provino|monster|versuch|pr[oó]bka|образец|проба"
    r"|样品|试样|岩心|試料"
)
"""Words for one of several things that were tested."""

_CAPTION = re.compile(rf"(?:{SAMPLE})(?:[ _.]*(?:id|name|no|nr|number|#))?\W*|.*[:=]", re.I)
_BRACKETS = re.compile(r"[(\[{]((?:[^()\[\]{}]|[(\[][^()\[\]]*[)\]])*)[)\]}]")
_BEFORE_UNIT = re.compile(r"\s+in\s+|\s*[\s_,/.]\s*|(?=%)", re.IGNORECASE)
_OTHER_UNIT = re.compile(r"min|sec|hr?s|°\w?|deg\.? ?\w?|[mk]g|mD|\w{1,4}/[\w/]{1,8}")
_NO_UNIT = re.compile(r"[-–—1/]*|none|unitless|dimensionless", re.IGNORECASE)


def normal(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).split())


@lru_cache(maxsize=4096)
def is_unit(text: str) -> bool:
    return bool(re.fullmatch(UNIT, text, re.IGNORECASE) or unit_kinds(text))


def is_caption(cells: Sequence[str]) -> bool:
    """Whether a row names one value, as ``Depth:, 12`` and ``Sample, 7`` do."""
    return bool(_CAPTION.fullmatch(next((cell for cell in cells if cell), "")[:200]))


def is_unit_row(cells: Sequence[str]) -> bool:
    texts = [normal(cell[:100]) for cell in cells]
    if any(text != "1" and is_number(text) for text in texts):
        return False
    real = [is_unit(_bare(text)) for text in texts]
    blank = [bool(_NO_UNIT.fullmatch(_bare(text))) for text in texts]
    if any(real):
        real = [known or _may_be_unit(text) for known, text in zip(real, texts, strict=True)]
    bracketed = [_bare(text) != text for text in texts]
    others = sum(not any(kinds) for kinds in zip(real, blank, bracketed, strict=True))
    dashes = any(none and text not in ("", "1") for none, text in zip(blank, texts, strict=True))
    allowed = sum(real) if len(list(dropwhile(not_, cells))) > 2 else 0
    return (any(real) or any(bracketed) or dashes) and others <= allowed


def _may_be_unit(text: str) -> bool:
    """As 'm2/g' may. 'p/kPa' is a name with its unit."""
    return bool(_OTHER_UNIT.fullmatch(text)) and unit_kinds(text.partition("/")[2]) != ("pressure",)


@lru_cache(maxsize=4096)
def name_and_unit(cell: str) -> tuple[str, str | None]:
    """Split ``Pressure (kPa)``, ``p [kPa]``, ``p/kPa`` or ``pressure_kPa``.

    A remark in brackets, as in ``Pressure (abs) [psi]``, stays with the name.
    """
    text = normal(cell)[:300]
    groups = list(_BRACKETS.finditer(text))
    known = [group for group in groups if is_unit(unit_in(group[1]) or "")]
    if not known:
        end = groups[0].start() if groups else len(text)
        for part, rest in ((text, ""), (text[:end].rstrip(), text[end:])):
            if split := _trailing(part):
                return _name(f"{split[0]} {rest}"), split[1]
    if not groups:
        return text, None
    group = (known or groups)[-1]
    return _name(f"{text[: group.start()]} {text[group.end() :]}"), unit_in(group[1])


def unit_in(text: str) -> str | None:
    """The unit in a cell that holds nothing else, or None if it says that there is none."""
    text = _bare(normal(text))
    text = text if is_unit(text) else re.sub(r"^(?:in|en) ", "", text)
    return None if text.strip("-–—/") in ("", "1") or is_missing(text) else text


def _trailing(text: str) -> tuple[str, str] | None:
    for gap in _BEFORE_UNIT.finditer(text):
        name, unit = text[: gap.start()], text[gap.end() :]
        # 'Pressure in Hg' is in inches, but 'Water in' and 'Volume of water' are only names.
        if name and gap[0].strip().lower() == "in" and not is_unit(unit):
            unit = f"in {unit}" if unit.lower() in ("hg", "h2o") else ""
        outside = not re.search(r"[(\[{]", name) and not unit.startswith(("(", "["))
        if name and outside and unit.lower() != "in" and is_unit(unit):
            return name, unit
    return None


def _name(text: str) -> str:
    return normal(re.sub(r"[()\[\]{}]", " ", text)).strip("_, ")


def _bare(text: str) -> str:
    whole = _BRACKETS.fullmatch(text)
    return whole[1].strip() if whole else text
