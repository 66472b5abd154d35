"""What a file says beside its numbers: contact angles, tension, temperature, fluid and unit."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import pairwise

from branchsim._errors import brief
from branchsim.reading.units import kelvins, unit_factor, unit_kinds
from branchsim.tables.table import APART, Remark

_MOST_REMARKS = 3_000
_NAMES = {
    "angle": r"(?:contact|wetting)[ _.-]*ang(?:le|\b)s?|(?:kontakt|rand|benetzungs)winkel"
    r"|angle of contact"
    r"|angle de (?:contact|mouillage)|angulo de contac?to|angolo di contatto|contacthoek"
    r"|接触角|润湿角|краевои угол|угол смачивания"
    r"|(?:adv|rec|intrusion|extrusion|hg|mercury)\w*\.?[ _]*angle|^\W*angle(?=\s*[:=,;\t(])",
    "tension": r"(?:surf(?:ace|\.)?|interfacial)[ _-]*tens(?:ion|\.|\b)|(?<![a-z])ift(?![a-z])"
    r"|(?:ober|grenz)fla?e?chenspannung|tens(?:ion|ao|ione) (?:superfici|interfacial|de surface)\w*"
    r"|oppervlaktespanning|[表界]面[张張]力|поверхностное натяжение",
    "temperature": r"temperatur[ea]?|(?<![a-z])temp(?![a-z])\.?|温度|температура",
}
# These name other things too, so they count only with the right unit or an unmistakable value.
_SYMBOLS = {
    "angle": r"θ|theta|ca",
    "tension": r"γ|σ|gamma|sigma|tension",
    "temperature": r"t|at|bei|@",
}
_FOUND = re.compile(
    "|".join(f"(?P<{kind}>{words})" for kind, words in _NAMES.items())
    + "".join(
        rf"|(?P<{kind}_>(?<![^\W_])(?:{words})(?![^\W_]))" for kind, words in _SYMBOLS.items()
    )
)
_UNITS = {
    "angle": r"°|deg(?:rees?|res?|\.)?|grad(?:os|i)?|graus|度|rad(?:ians?)?",
    "tension": r"(?:m?n|m?j|dyne?s?|dyn\.|ergs?) ?(?:/|per) ?c?m(?:\^?2)?|m?n[ ·.*]?m\^?-1|мн/м",
    "temperature": r"(?:°|deg(?:rees?|\.)?)? ?(?:celsius|kelvin|fahrenheit|[ckfс])",
}
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[-+]?\d{1,2})?"
_FILLER = re.compile(
    r"\b(?:of|for|the|is|was|used|assumed|in|de|du|del|von|value|set|lab\w*|hg|mercur\w+"
    r"|quecksilber|water|air|brine|nitrogen|adv\w*|rec\w*|[ie]|(?:in|ex)trusion|drainage|drying"
    r"|imbibition|wetting|theta|gamma|sigma|[θγσt]\w?|and)\b|[\W_]"
)
_WAYS = {
    "advancing": r"(?<![a-z])adv|fortschr|vorruck|avance|前进|θ_?a\b",
    "receding": r"(?<![a-z])re(?:c\b|ced|treat)|ruckzug|recul|retroce|后退|θ_?r\b",
    "drainage": r"intru|drain|drying|inject|\(i\)",
    "imbibition": r"extru|imbib|withdr|\(e\)|\(wetting\)",
}
_NOT_THE_TEST = re.compile(
    r"reservoir|\bres\b|outgas|degas|ausheiz|activat|oven|dried|drying temp|ambient|room"
    r"|apparatus|manifold|critical|sinter|calcin|cur(?:ed|ing)|heat|fir(?:ed|ing)|stor(?:ed|age)"
    r"|evacuat|prep|treated|pretreat|anneal|\bcos\b"
)
_PRODUCT = re.compile(r"(?:sigma|gamma|[σγ]|ift|tension)\W*(?:x )?cos.*\d")
"""γ cos θ, which gives neither."""
_CELLS = re.compile(r"\s*(?:[;\t]|,(?!\d+\s*(?:[;\t]))|\s\s)\s*")
_STARTS_NUMBER = re.compile(r"[-+]?\.?\d")
_PRESETS = {
    "mercury": r"mercur|quecksilber|(?<![a-z])(?<!mm )(?<!in )(?<!cm )hg(?![a-z])|汞|水銀|ртут"
    r"|porosimet|autopore|poremaster|\bmi[c]?p\b",
    "nitrogen": r"nitrogen|stickstoff|azot[eo]|(?<![a-z\d])n2(?![a-z\d])|氮|窒素|азот",
    "water": r"water|wasser|\beau\b|\bagua\b|acqua|brine|(?<![a-z\d])(?<!m )h2o\b|水|вод[аы]",
}
_OTHER_VAPOURS = {
    "argon": "ar|氩气?", "krypton": "kr", "xenon": "xe", "oxygen": "o2", "carbon dioxide": "co2",
    "methane": "ch4", "ethane": "c2h6", "propane": "c3h8", "butane": "c4h10", "pentane": "c5h12",
    "hexane": "c6h14", "heptane": "c7h16", "octane": "c8h18", "cyclohexane": "c6h12",
    "ethylene": "c2h4", "acetylene": "c2h2", "benzene": "c6h6", "toluene": "c7h8",
    "methanol": "ch3oh|meoh|甲醇", "ethanol": r"c2h5oh|etoh|\w*乙醇", "butanol": "c4h9oh",
    "propanol": "c3h7oh|isopropanol", "acetone": "c3h6o", "ammonia": "nh3",
    "sulfur dioxide": "so2", "carbon tetrachloride": "ccl4",
}  # fmt: skip
"""Those that have no constants here, each with its other spellings."""
_FLUIDS = {name: rf"\b(?:{name}|{others})\b" for name, others in _OTHER_VAPOURS.items()} | _PRESETS
_FLUID_KEY = re.compile(
    r"(?:(adsor(?:ptive?|bate?)|analysis gas|sorbate|vapou?r|吸附质)|(?<![a-z] )gas|solvent|fluid"
    r"|liquid)s?[\s\"]*[:=,;\t][\s\":=,;]*([^\t,;:\"]{1,20})"
)
_NO_VAPOUR = re.compile(r"[\W\d]*|(?:air|none|n/?a|unknown|yes|no)\W*")
_LONG_NAMES = {
    "contactangle": "angle", "wettingangle": "angle", "kontaktwinkel": "angle",
    "surfacetension": "tension", "interfacialtension": "tension", "oberflachenspannung": "tension",
}  # fmt: skip
_UNIT_KEY = re.compile(
    r"(?:units?|pressure.mode|einheit|unite|unidad)(?: of \w+)?[\s\"]*[:=,;\t][\s\":=,;]*"
    r"([^\s,;\"]+(?: h2o| hg)?)"
    r"|(?:pressures?|suctions?|heads?|sizes?|radi(?:us|i)|diameters?|lengths?)(?: are| is)? in "
    r"([^\s,;\")]+(?: h2o| hg| of water)?)"
)


@dataclass(frozen=True)
class Stated:
    """A value in degrees, N/m or kelvins, and the place that gives it."""

    value: float
    where: str
    way: str | None = None
    """For an angle: advancing, receding, drainage or imbibition."""


@dataclass(frozen=True)
class Statements:
    values: dict[str, list[Stated]] = field(default_factory=dict)
    """By kind: angle, tension or temperature."""
    unreadable: dict[str, str] = field(default_factory=dict)
    """By kind, a place that seems to give one, with its text."""
    fluid: str | None = None
    """The preset that is named outright, as in ``Adsorptive: N2``."""
    mentioned: tuple[str, ...] = ()
    """The fluids that the text speaks of."""
    units: tuple[tuple[str, str], ...] = ()
    """Each unit that is stated apart from any column, and where."""
    vapour: str | None = None
    """Named outright too, but with no preset."""

    def unit(self, kind: str) -> tuple[str, str] | None:
        """The unit of pressure or length, and where it stands, if just one is stated."""
        found = {unit: where for unit, where in self.units if kind in unit_kinds(unit)}
        return next(iter(found.items())) if len(found) == 1 else None


def plain(text: str) -> str:
    """In lower case, with no accents, and one form of each sign."""
    text = re.sub("[º˚]", "°", text).replace("−", "-").replace("ϑ", "θ")
    letters = unicodedata.normalize("NFKD", text).casefold()
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def fluids_in(text: str) -> list[str]:
    text = plain(text)
    return [fluid for fluid, words in _FLUIDS.items() if re.search(words, text)]


def statements(remarks: Sequence[Remark]) -> Statements:
    """Remarks that stand apart from the rows count only for what the others leave unsaid."""
    values: dict[str, list[Stated]] = {}
    apart: dict[str, list[Stated]] = {}
    unreadable: dict[str, str] = {}
    mentioned, units = list[str](), []
    named: dict[bool, str] = {}  # by whether the key says that it is what is sorbed
    products: list[Remark] = []
    own_last = sorted(remarks, key=lambda remark: remark.row != APART)[-_MOST_REMARKS:]
    for remark in _with_values_beneath(own_last):
        text = plain(remark.text[:1000])
        for kind, found in _values(text):
            stated = (Stated(value, remark.where, way) for value, way in found)
            (apart if remark.row < 0 else values).setdefault(kind, []).extend(stated)
            if not found:
                unreadable.setdefault(kind, _quoted(remark))
        if _PRODUCT.search(text):
            products.append(remark)
        elif misspelt := _nearly_named(text):
            unreadable.setdefault(misspelt, _quoted(remark))
        if (said := _FLUID_KEY.search(text)) and not _NO_VAPOUR.fullmatch(said[2]):
            named[bool(said[1])] = next(iter(fluids_in(said[2])), said[2].strip())
        mentioned += fluids_in(text)
        units += [((a or b).rstrip("."), remark.where) for a, b in _UNIT_KEY.findall(text)]
    values = {kind: found for kind, found in (apart | values).items() if found}
    if products and "tension" not in values:
        unreadable.setdefault("tension", _quoted(products[0]))
    name = named.get(True) or named.get(False)
    fluid, vapour = (name, None) if name in _PRESETS else (None, name)
    return Statements(
        values, unreadable, fluid, tuple(dict.fromkeys(mentioned)), tuple(units), vapour
    )


def _nearly_named(text: str) -> str | None:
    """The quantity whose name a line with a number misspells, as 'Contcat angle: 128' does."""
    if not re.search(r"\d", text) or _NOT_THE_TEST.search(text):
        return None
    words = re.findall(r"[a-z]+", re.sub(f"{_NAMES['angle']}|{_NAMES['tension']}", "", text))[:30]
    for phrase in (*words, *map("".join, pairwise(words))):
        if len(phrase) > 8 and (close := get_close_matches(phrase, _LONG_NAMES, 1, 0.8)):
            return _LONG_NAMES[close[0]]
    return None


def _quoted(remark: Remark) -> str:
    quoted = brief(" ".join(remark.text.strip(",; \t").split()))
    return f"{remark.where}, '{quoted}',"


def _with_values_beneath(remarks: Sequence[Remark]) -> Iterator[Remark]:
    """The remarks, with a line of names that stands above its values as 'name: value' for each."""
    for i, remark in enumerate(remarks):
        below = [other for other in remarks[i + 1 : i + 3] if other.row == remark.row]
        rows = [_CELLS.split(line.text[:1000].strip(" ,;\t")) for line in (remark, *below)]
        numbers = (n for n, row in enumerate(rows) if any(map(_STARTS_NUMBER.match, row)))
        last, names = next(numbers, 0), rows[0]
        if not last or re.search(r"\d", re.sub(r"\(.*?\)", "", remark.text[:1000])):
            yield remark
        elif all(len(row) == len(names) for row in rows[: last + 1]):
            for name, *beneath in zip(*rows[: last + 1], strict=True):
                yield replace(remark, text=f"{name}: {' '.join(reversed(beneath))}")
        else:  # which value is whose is not clear, so none can be read
            yield replace(remark, text=remark.text + ": see below" * (last == 1))


def _values(text: str) -> Iterator[tuple[str, list[tuple[float, str | None]]]]:
    """Each quantity that a line names, with its values: none if they cannot be read."""
    names: list[re.Match[str]] = []
    for found in _FOUND.finditer(text):
        # In 'contact angle θ = 130', the symbol belongs to the name before it.
        follows = names and not re.search(r"\d", text[names[-1].end() : found.start()])
        if not (follows and found.lastgroup == f"{names[-1].lastgroup}_"):
            names.append(found)
    for i, name in enumerate(names):
        kind, symbol = str(name.lastgroup).rstrip("_"), str(name.lastgroup).endswith("_")
        start = names[i - 1].end() if i else 0
        before = re.split(r"[\d,;:\t]|  ", text[start : name.start()])[-1] + name[0]
        after = text[name.end() : names[i + 1].start() if i + 1 < len(names) else None]
        context = text[: name.end()] if symbol else before
        if _NOT_THE_TEST.search(context + re.split(r"[\d:=]", after)[0]):
            continue
        values = _read(kind, before, after, symbol)
        if values or (not symbol and re.search(r"\d|[:=,;\t][\W_]*\w", after)):
            yield kind, values


def _read(kind: str, before: str, after: str, symbol: bool) -> list[tuple[float, str | None]]:
    unit = rf"(?<![a-z])(?:{_UNITS[kind]})(?![a-z])"
    in_name = re.search(unit, re.split(r"[:=]|(?<![m^-])\d", after)[0])
    rest = after.replace(in_name[0], " ", 1) if in_name else after
    rest = re.sub(rf"(?:±|\+/-) ?{_NUMBER}", "", rest)
    found: list[tuple[float, str | None]] = []
    ways = _ways(before)
    value = re.compile(rf"(\D*?)({_NUMBER})[\s,;\"(\[]*({unit})?")
    while part := value.match(rest):
        rest = rest[part.end() :]
        if _FILLER.sub("", part[1].replace("_", " ")):
            break
        given = part[3] or (in_name[0] if in_name else None)
        later = re.match(rf"[\s/\d.,]*({unit})", rest)  # as in '130/120 deg'
        if not given and not later and re.match(r"[a-z%]+(?:/|\s*$)", rest):
            break
        number = float(part[2].replace(",", "."))
        size = _in_si(kind, number, given or (later[1] if later else None), symbol)
        if size is None or re.match(r"\s*(?:-|–|to)\s*\d", rest):
            return []
        behind = re.match(r"[\s)]*\([a-z. ]+\)(?!\s*\d)", rest)
        ways += [way for way in _ways(part[1] + (behind[0] if behind else "")) if way not in ways]
        rest = rest[behind.end() :] if behind else rest
        if found and not ways and "/" in part[1] and kind == "angle":
            ways, found = ["drainage", "imbibition"], [(found[0][0], "drainage")]
        found.append((size, ways[min(len(found), len(ways) - 1)] if ways else None))
    return found


def _ways(text: str) -> list[str]:
    found = {way: re.search(words, text) for way, words in _WAYS.items()}
    ways = [way for _, way in sorted((match.start(), way) for way, match in found.items() if match)]
    # 'Advancing (intrusion)' is one angle.
    return [way for way in ways if way in ("drainage", "imbibition")] or ways


def _in_si(kind: str, number: float, unit: str | None, symbol: bool) -> float | None:
    """None for a value that no test has, or that could be in either of two units."""
    if kind == "angle":
        if unit is None and (number <= 90 if symbol else 0 < number < 3.15):
            return None
        angle = math.degrees(number) if unit and unit.startswith("rad") else number
        return angle if 0 <= angle <= 180 and angle != 90 else None
    if kind == "tension":
        if unit is None:
            tension = number / 1e3 if number > 3 else number
            known = not symbol or 0.47 <= tension <= 0.49
        else:
            unit = re.sub(r"[ ·.*]?m\^?-1", "/m", unit.replace("per", "/"))
            known = "tension" in unit_kinds(unit)
            tension = number * unit_factor(unit, "tension", "") if known else 0
        return float(f"{tension:.12g}") if known and 1e-3 <= tension <= 3 else None
    if unit is None:
        unit = "C" if 0 <= number <= 60 else "K" if number > 200 or 77 <= number < 78 else None
        unit = None if symbol else unit
    return kelvins(number, unit) if unit else None
