"""What sheets and meters call their columns, in seven languages."""

import re
from dataclasses import replace
from functools import lru_cache

from devices.formats.tables.headings import Heading, look_up, readings_of
from devices.formats.tables.units import Kind, Unit

ELECTRODES = "abmn"
SPACINGS = ("ab2", "ab", "mn2", "mn", "a", "n")
VALUES = ("rhoa", "r", "v", "i")
KINDS: dict[str, Kind] = {
    **dict.fromkeys(("ab2", "ab", "mn2", "mn", "k", "unused"), "length"),
    **{axis + electrode: "length" for axis in "xyz" for electrode in ELECTRODES},
    "rhoa": "resistivity",
    "r": "resistance",
    "contact": "resistance",
    "v": "voltage",
    "sp": "voltage",
    "i": "current",
    "deviation": "percent",
}

_AB, _MN = "(?:[aа][bвб]|c1c2)", "(?:[mм][nнh]|p1p2)"
_HALVED = "(?:over|by|sur|entre)?2"
_SPACING = (
    "(?:(?:current|potential)?(?:electrodes?)?(?:spacing|separation|distance)|dist|distancia|"
    "abertura|apertura|espaciamiento|espacamento|ecartement|abstand|auslage|разнос|极距)?"
)
_SHORT_APPARENT = "(?:a|app?(?:t|ar?|arente?)?)"
_APPARENT = f"(?:{_SHORT_APPARENT}|s|semu|gorunur|scheinb[a-z]*|k|к|каж[а-я]*|视)?"
_RESISTIVITY = (
    "rho|roh|ro|ро|resis?ti?v(?:it(?:y|e|a[st]?)|idade?)|tahananjenis|ozdirenc|"
    "spez[a-z]*(?:el[a-z]*)?widerstand|(?:удельное|уд)(?:эл[а-я]*)?сопр[а-я]*|уэс|电阻率"
)
_MEAN = "(?:mean|avg|average|measured|obs|observed|field|data|medi[ao]|moy)?"
_WORDS = {
    "ab2": f"{_SPACING}(?:{_AB}{_HALVED}|half{_AB}|{_AB}half|12{_AB}|l2|oa|ao)|"
    "полуразнос|semiab[a-z]*",
    "mn2": f"{_SPACING}(?:{_MN}{_HALVED}|half{_MN}|{_MN}half|12{_MN}|a2|om)",
    "ab": f"{_SPACING}{_AB}{_SPACING}",
    "mn": f"{_SPACING}{_MN}{_SPACING}",
    **{
        axis + electrode: f"{axis}{electrode}|{electrode}{axis}|{axis}{other}|{other}{axis}|"
        f"e?spa{4 * row + place}" + (f"|pos(?:ition)?{electrode}" if axis == "x" else "")
        for row, axis in enumerate("xyz")
        for place, (electrode, other) in enumerate(
            zip(ELECTRODES, ("c1", "c2", "p1", "p2"), strict=True), 1
        )
    },
    "a": f"(?:wenner)?{_SPACING}(?:a|а){_SPACING}|wennerspacing|(?:n.{{0,4}})?electrodea",
    **{electrode: f"{electrode}|(?:n.{{0,4}})?electrode{electrode}" for electrode in "bmn"},
    "rhoa": (
        f"{_MEAN}(?:{_APPARENT}(?:{_RESISTIVITY}){_APPARENT}|[p?р](?:a|k|к|s|а)|r(?:a|ap|app|k)|"
        f"(?:a|app?|apparent)r|{_SHORT_APPARENT}res(?:ist?)?|res(?:ist?)?{_SHORT_APPARENT}|"
        f"каж[а-я]*сопр[а-я]*|scheinb[a-z]*widerstand|кс){_MEAN}"
    ),
    "r": (
        f"{_MEAN}(?:r|r?(?:d|delta|\\?)?[vu](?:mn)?i(?:ab)?|resistance|resistencia|widerstand|"
        f"сопротивление|电阻)r?{_MEAN}"
    ),
    "res": "res|resist|resis",
    "v": (
        "(?:d|delta|\\?)?[vu](?:mn|p)?|ddp|(?:voltage|volts?|potential(?:difference)?|"
        "(?:diferenciade|diferencade)?potencial|(?:differencede)?potentiel|voltaje|voltagem|tension|"
        "tensao|tegangan|spannung|напряжение|разностьпотенциалов|电压|电位差?)(?:d?[vu])?"
    ),
    "i": (
        "i(?:ab|n)?|(?:current|corriente|corrente|courant|intensite|intensidade?|strom(?:starke)?|"
        "amperes?|arus|(?:сила)?тока?|(?:供电)?电流)i?"
    ),
    "k": (
        "[kк]|gf?|(?:coeff?(?:icient)?e?|const(?:ante?)?|(?:geom[a-z]*|k|g)fa[ck]tor|factor|"
        "(?:fa[ck]?tor|facteur)geom[a-z]*|konfigurationsfaktor|коэф[а-я]*|装置系数)k?"
    ),
    "deviation": (
        "dev(?:iation)?(?:rho)?|var|r?std(?:dev)?|sd|q|desviacion|desvio|ecarttype|abweichung"
    ),
    "contact": "rab|contact(?:resistance)?|接地电阻",
    "sp": "sp|ps|selfpotential",
    "stacks": "(?:nb)?stacks?|cycles",
    "sounding": (
        "(?:sounding|ves|sev|sondeo|sondage|sondagem|sondierung|вэз|测深点)"
        "(?:no|nr|n°|id|name|number|号)?"
    ),
    "station": (
        "(?:station|site|location|name|point|estacion|estacao|ponto|punto|пикет|测点)(?:no|id)?"
    ),
    # Known only so that a Syscal's header can be put together again where spaces divide it.
    "unused": "global[xyz][abmn]|depth[abmn]|metalfactor|waterdepth",
    "rejected": "rejected|excluded?|excluir",
}
_LOOSELY = {
    "ab2": rf"\b{_AB} ?2\b|距ab ?2",
    "mn2": rf"\b{_MN} ?2\b|距mn ?2",
    "rhoa": (
        r"\b(?:app|apparente?|aparente)\b.*\bres|\bres.*\b(?:apparente|aparente)|"
        "视电阻率|сопр.*каж|каж.*сопр"
    ),
}
_NUMBERED = re.compile(r"(.+?) ?(?:(?:ves|sev|se|s|вэз) ?)?\d{1,4}")
_SYSCAL_UNITS = {"vp": Unit("voltage", 1e-3), "in": Unit("current", 1e-3)}


@lru_cache(maxsize=4096)
def recognise(text: str) -> tuple[str, Heading] | None:
    """A heading's role. `res` is one that may be a resistance or a resistivity."""
    role, heading = look_up(text, _WORDS) or _loosely(text) or ("", readings_of(text)[0])
    kind = heading.unit and heading.unit.kind
    if role in ("r", "res", "") and kind == "resistivity" and "water" not in heading.name:
        return ("res" if heading.name == "resistance" else "rhoa"), heading
    if role == "res" and kind == "resistance":
        return "r", heading
    if role == "rhoa" and kind in ("voltage", "current"):
        # "Ps" is ρs on a Chinese sheet, but an OhmPi's self-potential.
        return ("sp", heading) if heading.name == "ps" else None
    if role == "v" and kind == "percent":
        return ("deviation", heading) if heading.name == "du" else None
    if role in tuple(ELECTRODES) and (heading.aside or kind not in (None, "length")):
        return None
    if role == "deviation" and kind not in (None, "percent"):
        return None
    if not heading.unit and heading.name in _SYSCAL_UNITS:
        heading = replace(heading, unit=_SYSCAL_UNITS[heading.name])
    return (role, heading) if role else None


def _loosely(text: str) -> tuple[str, Heading] | None:
    ways = sorted(readings_of(text), key=lambda heading: heading.unit is None)
    for heading in ways:
        if match := _NUMBERED.fullmatch(heading.name):
            role = (look_up(match[1], _WORDS) or [""])[0]
            if role in VALUES and heading.name != "u90":
                return role, heading
    for role, pattern in _LOOSELY.items():
        if re.search(pattern, readings_of(text)[0].name):
            fitting = (one for one in ways if not one.unit or one.unit.kind == KINDS[role])
            return role, replace(next(fitting, ways[0]), loose=True)
    kind = ways[0].unit and ways[0].unit.kind
    return ("", replace(ways[0], loose=True)) if kind == "resistivity" else None


def has_four_electrodes(roles: set[str]) -> bool:
    return roles >= {"xa", "xm"} or roles >= set(ELECTRODES)


def is_header(roles: set[str]) -> bool:
    if has_four_electrodes(roles) or roles & {"ab2", "ab"}:
        return True
    return "a" in roles and bool(roles & {*VALUES, "res"})
