"""What a file says beside its numbers: contact angles, tension, temperature, fluid and unit."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import lru_cache
from itertools import pairwise

from branchsim._errors import brief
from branchsim.reading.units import kelvins, unit_factor, unit_kinds
from branchsim.tables.meaning.words import OIL, plain
from branchsim.tables.table import APART, Remark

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
    r"|evacuat|prep|treated|pretreat|anneal|\bcos\b|purg|carrier|cool|flush"
)
_BARE_TEMPERATURE = re.compile(r"(?<![\w.,-])(-?\d{2,3}(?:[.,]\d+)?) ?(° ?c|(?<= )c|k)\b")
_PRODUCT = re.compile(r"(?:sigma|gamma|[σγ]|ift|tension)\W*(?:x )?cos.*\d")
"""γ cos θ, which gives neither."""
_PRESETS = {
    "mercury": r"mercur|quecksilber|(?<![a-z])(?<!mm )(?<!in )(?<!cm )hg(?![a-z])|汞|水銀|ртут"
    r"|porosimet|autopore|poremaster|\bmi[c]?p\b|^shg",
    "nitrogen": r"nitrogen|stickstoff|azot[eo]|(?<![a-z\d])n2(?![a-z\d])|氮|窒素|азот",
    "water": r"water|wasser|\beau\b|\bagua\b|acqua|brine|(?<![a-z\d])(?<!m )h2o\b|水|вод[аы]",
}
_OTHER_VAPOUR = (
    r"\b(?:argon|ar|氩气?|krypton|kr|xenon|xe|oxygen|o2|carbon (?:dioxide|tetrachloride)|co2|ccl4"
    r"|(?:meth|eth|prop|isoprop|but|pent|hex|cyclohex|hept|oct)an(?:e|ol)|(?:eth|acet)ylene|benzene"
    r"|toluene|acetone|ammonia|nh3|sulfur dioxide|so2|c\d?h\d+(?:oh?)?|meoh|etoh|\w*[甲乙]醇)\b"
)
OTHER = "other"
"""The name of any vapour that has no preset."""
_FLUIDS = {OTHER: _OTHER_VAPOUR, **_PRESETS}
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
    """All that a file says of its test."""

    values: dict[str, list[Stated]] = field(default_factory=dict)
    """By kind: angle, tension or temperature."""
    unreadable: dict[str, str] = field(default_factory=dict)
    """By kind, a place that seems to give one, with its text."""
    fluid: str | None = None
    """The preset, or ``OTHER``, that is named outright, as in ``Adsorptive: N2``."""
    mentioned: tuple[str, ...] = ()
    """The fluids that the text speaks of, with "oil" for any oil."""
    units: tuple[tuple[str, str], ...] = ()
    """Each unit that is stated apart from any column, and where."""

    def unit(self, kind: str) -> tuple[str, str] | None:
        """The unit of pressure or length, and where it stands, if just one is stated."""
        stated = {unit: where for unit, where in self.units if kind in unit_kinds(unit)}
        return next(iter(stated.items())) if len(stated) == 1 else None


def fluids_in(text: str) -> list[str]:
    """The presets that a text names, and ``OTHER`` if it names another vapour."""
    text = plain(text)
    return [fluid for fluid, names in _FLUIDS.items() if re.search(names, text)]


@lru_cache(maxsize=4096)
def starts_a_fact(cell: str, has_value: bool) -> bool:
    """Whether a table's cell may state a condition. A temperature with no value is a header."""
    kinds = list(_NAMES) if has_value else ["angle", "tension"]
    return bool(re.match(r"\D+:", cell)) or any(re.search(_NAMES[k], plain(cell)) for k in kinds)


def statements(remarks: Sequence[Remark]) -> Statements:
    """What these remarks say. Those apart from the rows count for what the others leave unsaid."""
    own: dict[str, list[Stated]] = {}
    apart: dict[str, list[Stated]] = {}
    unreadable: dict[str, str] = {}
    named: dict[bool, str] = {}  # by whether the line says outright that this is what is sorbed
    mentioned, units = list[str](), []
    for remark in sorted(remarks, key=lambda remark: remark.row != APART):
        text = plain(remark.text[:1000])
        for kind, readings in _values(text):
            if readings:
                stated = (apart if remark.row == APART else own).setdefault(kind, [])
                stated += [Stated(value, remark.where, way) for value, way in readings]
            else:
                quoted = brief(" ".join(remark.text.strip(",; \t").split()))
                unreadable.setdefault(kind, f"{remark.where}, '{quoted}',")
        if (said := _FLUID_KEY.search(text)) and not _NO_VAPOUR.fullmatch(said[2]):
            named[bool(said[1])] = next(iter(fluids_in(said[2])), OTHER)
        if not _NOT_THE_TEST.search(text):
            mentioned += fluids_in(text) + (["oil"] if re.search(rf"\b(?:{OIL})", text) else [])
        units += [((a or b).rstrip("."), remark.where) for a, b in _UNIT_KEY.findall(text)]
    fluid = named.get(True) or named.get(False)
    return Statements(apart | own, unreadable, fluid, tuple(dict.fromkeys(mentioned)), tuple(units))


_Values = list[tuple[float, str | None]]


def _values(text: str) -> Iterator[tuple[str, _Values]]:
    """Each quantity that a line names, with its values: none if they cannot be read."""
    if _PRODUCT.search(text):
        yield "tension", []
    elif misspelt := _nearly_named(text):
        yield misspelt, []
    names: list[re.Match[str]] = []
    for mention in _FOUND.finditer(text):
        # In 'contact angle θ = 130', the symbol belongs to the name before it.
        follows = names and not re.search(r"\d", text[names[-1].end() : mention.start()])
        if not (follows and mention.lastgroup == f"{names[-1].lastgroup}_"):
            names.append(mention)
    starts = [0, *(name.end() for name in names)]
    ends = [*(name.start() for name in names[1:]), len(text)]
    for name, start, end in zip(names, starts, ends, strict=False):
        kind, is_symbol = str(name.lastgroup).rstrip("_"), str(name.lastgroup).endswith("_")
        before = re.split(r"[\d,;:\t]|  ", text[start : name.start()])[-1] + name[0]
        after = text[name.end() : end]
        context = text[: name.end()] if is_symbol else before
        if _NOT_THE_TEST.search(context + re.split(r"[\d:=]", after)[0]):
            continue
        values = _read(kind, before, after, is_symbol)
        # A name in a sentence promises no value, but one in a list of facts does.
        promises = re.search(r"[\d:=,;\t]" if kind != "temperature" else r"\d|[:=]\W*\w", text)
        if values or (promises and not is_symbol):
            yield kind, values
    has_its_name = any(str(name.lastgroup).startswith("temperature") for name in names)
    if (bare := _BARE_TEMPERATURE.search(text)) and not (
        has_its_name or _NOT_THE_TEST.search(text)
    ):
        # With no name, it is taken for the test's only where tests are usually made.
        value = kelvins(float(bare[1].replace(",", ".")), bare[2]) or 0
        yield "temperature", [(value, None)] if 76 < value < 78 or 283 < value < 314 else []


def _nearly_named(text: str) -> str | None:
    """The quantity whose name a line with a number misspells, as 'Contcat angle: 128' does."""
    if not re.search(r"\d", text) or _NOT_THE_TEST.search(text):
        return None
    words = re.findall(r"[a-z]+", re.sub(f"{_NAMES['angle']}|{_NAMES['tension']}", "", text))[:30]
    for phrase in (*words, *map("".join, pairwise(words))):
        if len(phrase) > 8 and (close := get_close_matches(phrase, _LONG_NAMES, 1, 0.8)):
            return _LONG_NAMES[close[0]]
    return None


def _read(kind: str, before: str, after: str, is_symbol: bool) -> _Values:
    """The values that follow a name, up to the first word that is not about them."""
    unit = re.compile(rf"(?<![a-z])(?:{_UNITS[kind]})(?![a-z])")
    rest = re.sub(rf"(?:±|\+/-) ?{_NUMBER}", "", after)
    units = unit.findall(rest)
    rest = unit.sub(" ", rest)
    numbers, read = [], ""
    for filler, number in re.findall(rf"(\D*?)({_NUMBER})", rest):
        if _FILLER.sub("", filler.replace("_", " ")):
            break
        numbers.append(float(number.replace(",", ".")))
        read += filler + number
    left = rest[len(read) :]
    has_unknown_unit = not units and re.match(r"\s*[a-z%]+(?:/|\s*$)", left)
    values = [_in_si(kind, number, units[0] if units else None, is_symbol) for number in numbers]
    if has_unknown_unit or None in values or re.search(r"\d\s*(?:-|–|to)\s*\d", read):
        return []
    remark = re.match(r"[\s)]*\([a-z. ]+\)", left)
    ways: list[str | None] = [*_ways(before + read + (remark[0] if remark else ""))]
    if not ways and len(values) == 2 and "/" in read:
        ways = ["drainage", "imbibition"]
    if len(ways) != len(values):
        ways = [None] * len(values)
    return [(value, way) for value, way in zip(values, ways, strict=True) if value is not None]


def _ways(text: str) -> list[str]:
    """The words for an angle's direction, in the order in which a text has them."""
    matches = {way: re.search(names, text) for way, names in _WAYS.items()}
    in_order = sorted((match.start(), way) for way, match in matches.items() if match)
    ways = [way for _, way in in_order]
    # 'Advancing (intrusion)' is one angle.
    return [way for way in ways if way in ("drainage", "imbibition")] or ways


def _in_si(kind: str, number: float, unit: str | None, is_symbol: bool) -> float | None:
    """None for a value that no test has, or that could be in either of two units."""
    if kind == "angle":
        if unit is None and (number <= 90 if is_symbol else 0 < number < 3.15):
            return None
        angle = math.degrees(number) if unit and unit.startswith("rad") else number
        return angle if 0 <= angle <= 180 and angle != 90 else None
    if unit is None and is_symbol:
        return None
    if kind == "tension":
        unit = unit or ("mN/m" if number > 3 else "N/m")
        unit = re.sub(r"[ ·.*]?m\^?-1", "/m", unit.replace("per", "/"))
        tension = number * unit_factor(unit, "tension", "") if unit_kinds(unit) else 0
        return float(f"{tension:.12g}") if 1e-3 <= tension <= 3 else None
    if unit is None and (number > 200 or 77 <= number < 78):
        unit = "K"
    return kelvins(number, unit or "C") if unit or 0 <= number <= 60 else None
