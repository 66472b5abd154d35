"""The words with which headers name quantities and branches, in several languages.

Patterns are for text as ``squashed`` leaves it: in lower case, with no accents, spaces or
punctuation. In each tuple, an earlier pattern is a plainer name than a later one.
"""

import re
import unicodedata
from functools import lru_cache

from branchsim.tables.table import key

DRYING, WETTING, UNSTATED = 1, -1, 0
"""The way that the capillary pressure moves along a branch."""

PRESSURE = (
    r"suction|succi|succao|suzione|saugspann|wasserspann|capillaryp|kapillardr|zuigspann|matri[cx]"
    r"|press\w*capil|presioncapil|吸力|毛细?管压力|サクション|капиллярн|^(pc|pcap|ψ|ψm|psi|pf)$",
    r"press|druck|^druk|presi|head|potenti[ae]l|poten[cz]ial|tension|tensao|cisnienie|压力|压强|圧力"
    r"|水势|давлен|^([ph]|phg|pabs|pe|pinj)$",
)
OTHER_PRESSURE = (
    r"surface|interfacial|confin|atmos|ambient|baromet|overburden|stress|luftdruck|围压"
    r"|^(cell|net|back)|threshold|entry|displacement"
)
SATURATED_VAPOUR = r"^(p[0o]|psat)$|^saturat\w*press|sattigungs\w*druck|饱和\w*压"
VAPOUR = r"vapou?r|dampf|partialp|^pe$"
RELATIVE = r"rel(ative?)?press|press\w*relat|presionrelat|relativdruck|相对压力|相対圧|^prel$"
HUMIDITY = (
    r"rel(ativ\w*)?(hum|(luft)?feucht|vocht|fukt)|(humid|humed|umid)\w*rel|luftfeucht|wateractiv"
    r"|wasseraktiv|activitedeleau|[ac]ti\w+deagua|相[对対]湿度|水分活|относительнаявлажн"
    r"|^(target|actual|sample|measured)?(rh|hr|rf|ur|aw|erh)$|^(air)?humidity$|^activity$"
)
SIZES = {
    "radius": r"radi(us|i|o|e)|rayon|raggio|raio|半径|радиус|^(pore|throat)?r(p|c|pore|eff)?$",
    "diameter": r"diam|durchm|直径|диаметр|^(pore|throat)?d(p|ia|pore|eff)?$",
    "size": r"size|width|porengro|porenweite|孔径",
}
AMOUNT = (
    r"satur|sattig|verzadig|nasycen|ofsat$|^s(r|w|e|n|nw|hg|l|at|a|g|o|air)$|^theta|^θ|^[gsv]?wc$"
    r"|^(hg|mercury|water|brine|air|wetting|nonwetting)sat$|watercont|wassergeh|moisture|^e?mc$"
    r"|teneureneau|contenid\w*(agua|humed)|teorde(agua|umid)|contenuto\w*acqua|vochtgeh|^h?umidade"
    r"|^humedad|饱和度|飽和度|含水|насыщен|влажност",
    r"cum|kum|intru|extru|累[计积積]|[进退]汞|a[db]sorbe|uptake|loading|changeinmass|masschange|吸附量|吸着量",
    r"vol|void|content|fraction|^[swve]$|^v(a|ads|p|hg)$|outflow|sorption|体积|объем",
    r"percent|poros|passing|finer|undersize|^(f|cdf|cpd|pdf)$|freq|retained|density|differential",
)
WEAK_AMOUNT = len(AMOUNT) - 1
"""Names of this rank are volumes in a table of sizes, but say little among measurements."""
HELD = r"watercont|gehalt|moisture|theta|θ|teneur|含水|^sw$|watersat|adsorb|uptake"
"""Names of an amount of the wetting phase."""
SORBED = r"a[db]sor[bp]|uptake|loading|stp$|stpg|吸附|吸着"
FORMS = {
    "log-density": r"d(log|ln)|log(10)?(diff|dens)|(diff|dens).*log",
    "density": r"d[vf]p?d[rdwp]|differential|density|^pdf$|derivat|^dv[rd]$",
    "cumulative": r"[ck]um|passing|finer|undersize|^(cdf|cpd)$|累[计积積]",
    "incremental": r"in[ck]r(?!eas)|freq|retained|delta|^δ[vsθw]|^d(v|vol|s|sw|theta|θ)$|diff"
    r"|perstep|stepvol|^relvol|zuwachs|增量|阶段",
}
UNRELATED = {
    "an error": r"error|std|uncert|^sd(?!ry|rain|esor)|sd$|fehler|residual$|^hysteresis",
    "a fitted value": r"fitted|predict|simulat|modell?ed|fit$",
    "an area": r"area|surface(?!t)|oberflache|面积|^d[as]d",
    "a count": r"number|count|intensity|^dnd|(?<!per)step$|^(no|nr|n|index|row|point|pt)$",
    "a time": r"time|^date|zeit|elapsed|duration|时间",
    "a conductivity": r"permeab|conductiv|leitfah|resistiv|^(log\d*)?(k|kr\w{0,2})$|jfunc|leverett",
    "a property of the room": r"^(room|ambient)",
    "a property of the sample": r"(bulk|dry|grain|skeletal|apparent|particle)dens"
    r"|^(sample|bulk|dead|stem)vol|^vd$",
}
CONDITIONS = {
    "temperature": r"temperat|^(sample|bath|analysis)?temp$|温度",
    "angle": r"contactang|winkel|接触角",
    "tension": r"(surface|interfacial)tension|^ift$|flachenspann",
}
SAMPLE = (
    r"samples?|specimen|plug|core|run|replicate|rep|trial|probe|echantillon|eprouvette|essai"
    r"|muestra|ensayo|amostra|ensaio|campione|provino|monster|versuch|probka|образец|проба"
    r"|样品|试样|岩心|試料"
)
"""Words for one of several things that were tested."""
SAMPLE_NAME = (
    rf"^(?=.)({SAMPLE}|test|soil|boden|sol|suelo|rock|formation|material|site|well|experiment|exp"
    r"|dataset|series|file|case)?(id|name|no|nr|number|num|code|label|nummer|编号|号)?$"
)
REMARKS = r"^(notes?|remarks?|comments?|observa\w+|bemerkung\w*|kommentar|remarques?|notas?|备注)$"
OF_A_CYCLE = (
    r"main|primary|secondary|scan\w*|first|second|third|initial|cycle|curve|branch|re|st|nd|rd"
)
LEG_NAME = r"branch|process|direction|path|curve|leg|stage|phase|type|mode|cycle|scan|step|segment"
OIL = r"(?<!s)oil|gasoil|kerosene|decane|napl"
NOT_MEASURED = rf"target|nominal|setpoint|soll|equiv|reservoir|convert|{OIL}"
"""A pressure that was only aimed at, or was worked out for other fluids than those of the test."""

_BRANCHES = {
    DRYING: r"drying|drain(?!ed)|intru|desor|inject|dewet|dehydra|trocknung|entwasser|sechage"
    r"|secado|secagem|drena[gj]|essicca|进汞|压入|圧入"
    r"|脱[湿附着水]|排[水驱]|дренир|десорб|сушк",
    WETTING: r"(?<!de)wetting|rewet|imbib|embebi|extru|(?<!de)sorp|adsor|withdr|retract|(?<!r)eject"
    r"|(?<!de)hydrat|befeucht|bewasser|aufsattig|humidifica|humecta|h?umedecim|mouillage|mojado"
    r"|molha|退汞|吸[湿附着水]|пропитк|адсорб|увлажн",
}
_SHORT = {DRYING: r"\w*dry|des|[mp]dc|int", WETTING: r"\w*wet|ads|[mp]wc|ext|imb"}
_IN_A_LABEL = {
    DRYING: r"dry|drain|trock|sech|^([mp]?dc?\d*|dr)$",
    WETTING: r"(?<!de)wet|humid|^[mp]?wc?\d*$",
}
_NO_BRANCH = re.compile(
    r"(non|not|un)wett?(ing)?|wetting(phase|fluid|liquid|angle)|(dry|wet)(basis|weight|mass|base)"
    r"|(water|oil|mixed)wet|吸[附着]量|(quantity|amount|volume?)adsorbed"
)


def plain(text: str) -> str:
    """In lower case, with no accents, and one form of each sign."""
    text = re.sub("[º˚]", "°", text).replace("−", "-").replace("ϑ", "θ")
    letters = unicodedata.normalize("NFKD", text).casefold()
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=4096)
def squashed(text: str) -> str:
    """The same, without spaces and punctuation."""
    return key(plain(text))


def tokens(text: str) -> list[str]:
    """The words and numbers of a text, as they are written."""
    return re.findall(r"[^\W\d_]+|\d+(?:\.\d+)?", text)


@lru_cache(maxsize=4096)
def branch_in(text: str) -> int | None:
    """DRYING or WETTING, if a header, a heading or a label names just one of them."""
    word = _NO_BRANCH.sub("", squashed(text))
    ways = [way for way, names in _BRANCHES.items() if re.search(names, word)]
    if len(ways) == 2 and re.search("cum|vol|sat|total|量", word):
        # In 'Cumulative intrusion, extrusion' and 'Wetting saturation, drainage', the first word
        # for a branch only names the amount.
        rest = re.sub(r"intru|进汞|wetting(?=sat)", "", word, count=1)
        ways = [way for way, names in _BRANCHES.items() if re.search(names, rest)]
    if not ways and word == squashed(text):
        for way, names in _SHORT.items():
            if any(re.fullmatch(names, part) for part in tokens(plain(text))):
                ways.append(way)
    return ways[0] if len(ways) == 1 else None


@lru_cache(maxsize=4096)
def direction_of(label: str) -> int | None:
    """The same for a row's label. It is UNSTATED for one such as 'scan', which names no way."""
    word = _NO_BRANCH.sub("", squashed(label))
    ways = [way for way, names in _IN_A_LABEL.items() if re.search(names, word)]
    way = branch_in(label) or (ways[0] if len(ways) == 1 else None)
    return UNSTATED if way is None and re.search("scan|loop|cycle", word) else way


def without_branch(text: str) -> list[str]:
    """The words of a text, but for those that name a branch or its place in a cycle."""
    kept = (word for word in tokens(text) if not branch_in(word))
    return [word for word in kept if not re.fullmatch(OF_A_CYCLE, plain(word))]


def is_only_a_branch(text: str) -> bool:
    """Whether a text names a branch and little else, as 'Main drying curve' and 'ADS' do."""
    rest = [word for word in without_branch(text) if not word.isdigit()]
    return len(rest) < 2 and direction_of(text) is not None


def names_a_part(text: str) -> bool:
    """Whether a heading names a branch or a sample."""
    return bool(branch_in(text)) or any(re.fullmatch(SAMPLE, word) for word in tokens(plain(text)))
