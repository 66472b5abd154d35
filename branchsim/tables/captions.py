"""The text of a header's cells: names, units and captions."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from branchsim.reading.units import unit_kinds
from branchsim.tables.meaning.words import SAMPLE, plain
from branchsim.tables.numerals import UNIT, is_missing

_CAPTION = re.compile(rf"(?:{SAMPLE})(?:[ _.]*(?:id|name|no|nr|number|#))?\W*|.*[:=]")
_BRACKETS = re.compile(r"[(\[{]((?:[^()\[\]{}]|[(\[][^()\[\]]*[)\]])*)[)\]}]")
_BEFORE_UNIT = re.compile(r"\s+in\s+|\s*[\s_,/.]\s*|(?=%)", re.IGNORECASE)
_OTHER_UNIT = re.compile(r"min|sec|hr?s|°\w?|deg\.? ?\w?|[mk]g|mD|(?!d[^m])\w{1,4}/[\w/]{1,8}")
_NO_UNIT = re.compile(r"[-–—1/]+|none|unitless|dimensionless", re.IGNORECASE)


def normal(text: str) -> str:
    """With single spaces, and one form of each character, such as 3 for ³."""
    return " ".join(unicodedata.normalize("NFKC", text).split())


@lru_cache(maxsize=4096)
def is_unit(text: str) -> bool:
    return bool(re.fullmatch(UNIT, text, re.IGNORECASE) or unit_kinds(text))


def is_caption(cell: str) -> bool:
    """Whether a cell introduces one value, as ``Depth:`` and ``Sample no.`` do."""
    return bool(_CAPTION.fullmatch(plain(cell[:200])))


def is_unit_row(cells: Sequence[str]) -> bool:
    """Whether all of these cells are units, or say that their column has none."""
    texts = [normal(cell[:100]) for cell in cells if cell]
    return all(map(_may_be_unit, texts)) and any(text != "1" for text in texts)


def _may_be_unit(text: str) -> bool:
    if _bare(text) != text or is_unit(text) or _NO_UNIT.fullmatch(text):
        return True
    # 'm2/g' is a unit, but 'p/kPa' is a name with its unit.
    return bool(_OTHER_UNIT.fullmatch(text)) and "pressure" not in unit_kinds(text.split("/")[-1])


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
    return None if _NO_UNIT.fullmatch(text) or is_missing(text) else text


def _trailing(text: str) -> tuple[str, str] | None:
    """The name and the unit of a header that has no brackets around its unit."""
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
