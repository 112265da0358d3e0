"""Units as water engineers write them, checked and converted by pint."""

from __future__ import annotations

import functools
import re
import unicodedata
from typing import Any, NamedTuple

from forebay.errors import InputError, UnitError

MONTH = 30.4375 * 86400  # a nominal month; rates per month are rescaled to each calendar month

_FAR = 2.0**30  # a number so large that the zero of a scale of temperature costs it no digits

# Pint's own list would read `cms` as centimetres and `AF` as nothing, and takes long to load.
_DEFINITIONS = """
micro- = 1e-6 = u-
milli- = 1e-3 = m-
centi- = 1e-2 = c-
hecto- = 1e2 = h-
kilo- = 1e3 = k-
mega- = 1e6 = M-
giga- = 1e9 = G-
tera- = 1e12 = T-
meter = [length] = m = metre = masl = msnm = mmsl = mamsl
second = [time] = s = sec = seg
gram = [mass] = g
kelvin = [temperature]; offset: 0 = K
mole = [substance] = mol
degC = kelvin; offset: 273.15 = _ = celsius
degF = 5 / 9 * kelvin; offset: 255.37222222222223 = _ = fahrenheit
rankine = 5 / 9 * kelvin
minute = 60 * second = min
hour = 3600 * second = h = hr
day = 24 * hour = d = dia
week = 7 * day
month = 30.4375 * day = _ = mes
year = 365.25 * day = yr = ano = annum
inch = 0.0254 * meter = _ = inches
foot = 12 * inch = ft = feet
mile = 5280 * foot = mi
hectare = 1e4 * meter ** 2 = ha
acre = 43560 * foot ** 2
liter = 1e-3 * meter ** 3 = L = l = litre
gallon = 231 * inch ** 3 = gal
acre_foot = acre * foot
tonne = 1e6 * gram = t
newton = kilogram * meter / second ** 2 = N
pascal = newton / meter ** 2 = Pa
joule = newton * meter = J
watt = joule / second = W
watt_hour = watt * hour = Wh
percent = 0.01
thousand = 1e3
million = 1e6
billion = 1e9
"""

_WORDS = {
    **dict.fromkeys(["cms", "cumec", "cumecs", "m3s", "mcs"], "(m**3/s)"),
    **dict.fromkeys(["cfs", "cusec", "cusecs"], "(ft**3/s)"),
    **dict.fromkeys(["mcm", "hm3"], "(hm**3)"),
    **dict.fromkeys(["af", "acre_feet", "acre_ft", "ac_ft"], "acre_foot"),
    **dict.fromkeys(["taf", "kaf"], "(thousand*acre_foot)"),
    **dict.fromkeys(["degc", "deg_c", "degrees_c", "degree_c", "degrees_celsius", "degree_celsius"], "degC"),
    **{"maf": "(million*acre_foot)", "bcm": "(km**3)", "mgd": "(million*gal/day)", "lps": "(L/s)"},
    **{"kcfs": "(thousand*ft**3/s)", "mld": "(ML/day)", "dam3": "(thousand*m**3)", "dm3": "L"},
    **dict.fromkeys(["tmc", "tmcft"], "(billion*ft**3)"),
    **dict.fromkeys(["cfsd", "sfd"], "(ft**3/s*day)"),
    **{"gpm": "(gal/min)", "gpd": "(gal/day)", "afd": "(acre_foot/day)", "afy": "(acre_foot/year)"},
    **{"mph": "(mile/hour)", "knot": "(1852*m/hour)", "knots": "(1852*m/hour)", "mbar": "hPa"},
    **{"langley": "(41840*J/m**2)", "langleys": "(41840*J/m**2)", "okta": "(12.5*percent)", "oktas": "(12.5*percent)"},
    **{"kwh": "kWh", "mwh": "MWh", "gwh": "GWh", "twh": "TWh", "kw": "kW", "mw": "MW", "gw": "GW"},
    **{
        "m3": "(m**3)",
        "m2": "(m**2)",
        "km2": "(km**2)",
        "masl": "m",
        "msnm": "m",
        "in": "inch",
        "degf": "degF",
    },
    **{"gc": "g", "gn": "g", "gp": "g", "go2": "g", "fraction": "1", "per": "/"},
}
_CASE_MATTERS = {
    **{"Mm3": "(hm**3)", "MM3": "(hm**3)", "Hm3": "(hm**3)", "C": "degC", "F": "degF", "M": "m"},
    "Km": "km",
    # In a header typed in capitals. Any other three capitals are a currency.
    **{word: word.lower() for word in ("MM", "CM", "KM", "FT", "HA", "UG", "MG", "KG", "HR", "YR")},
    **{word: word.lower() for word in ("SEC", "SEG", "MIN", "DAY", "DIA", "MES", "ANO", "GAL")},
}
_KINDS = {
    "": "a plain number", "m": "a length", "m2": "an area", "m3": "a volume", "m3/s": "a flow", "s": "a time",
    "MW": "a power", "GWh": "an energy", "mm/day": "a depth per time", "degC": "a temperature",
    "g/m3": "a concentration", "1/day": "a rate", "W/m2": "a radiation", "(m3/s)^2": "a squared flow",
}  # fmt: skip
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*((?:[^\W\d_]|[%°º$€£/(]|(?<=\s)1/).*)?")


# What a prefix would silently make a thousand million times too small or too large.
_AMBIGUOUS = {
    r"^[^/]*\bmm ?(\^|\*\*)?3": "would be a cubic millimetre. Write Mm3 or hm3 for a million cubic metres",
    r"^[^/]*\bml\b": "would be a millilitre. Write ML for a megalitre, or mL for a millilitre",
    r"\bMm\b(?! ?(\^|\*\*)3)": "would be a megametre. Write mm for a millimetre",
    r"\bMg ?/ ?[lL]\b": "would be a tonne in each litre. Write mg/L",
    r"(?<![\d.])(10[2-9]|10[eE]\+?\d+)(?![\d.])": "may have lost a superscript. Write a power of ten like 10^6",
}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_POWER_OF_TEN = re.compile(r"(?:[x×*·⋅] ?)?(?<![\d.])10(?: ?(?:\^|\*\*) ?\(?([-+]?\d{1,2})\)?|([⁻⁺]?[⁰¹²³⁴-⁹]{1,2}))")


class Conversion(NamedTuple):
    scale: float
    offset: float = 0.0
    per_month: bool = False  # the scale is for a nominal month

    def __call__(self, values: Any) -> Any:
        return values * self.scale + self.offset


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(_DEFINITIONS.strip().splitlines())


def _word(match: re.Match[str]) -> str:
    word = match.group()
    if translated := _CASE_MATTERS.get(word) or _WORDS.get(word.lower()):
        return translated
    if power := re.fullmatch(r"([A-Za-z]+)([2-5])", word):
        return f"({re.sub('.+', _word, power[1])}**{power[2]})"
    if re.fullmatch("[A-Z]{3}", word):
        if word not in _registry():
            _registry().define(f"{word} = [{word}]")
        return word
    return word.lower() if len(word) > 2 and word not in _registry() else word


def _in_scientific_notation(text: str) -> str:
    """Powers of ten, such as 10⁶ and ×10^6, as 1e6."""
    return _POWER_OF_TEN.sub(lambda power: f" 1e{power[1] or power[2].translate(_SUPERSCRIPTS)} ", text).strip()


def _expression(text: str) -> str:
    if re.search(r"\d[⁰¹²³⁴-⁹⁻]", text := _in_scientific_notation(text)):  # it would become one more digit
        raise ValueError(text)
    text = re.sub("[º°] ?(?=[CF])", "deg", text).replace("⁻", "-")
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).strip()
    for old, new in [
        (r"^[-1]?$", "1"), ("μ", "u"), ("%", " percent"), ("[·⋅]", "*"), ("€", "EUR"), ("£", "GBP"),
        (r"US\$", "USD"), (r"\$", "XXX"), (r"(^|\()/", r"\g<1>1/"), (r"(?i)m\.?(?:a\.s\.l|s\.n\.m)\.?", "m"),
        (r"(?i)\b(acre|ac|degrees?|deg)[- ](f[oe]+t|ft|c|celsius)\b", r"\1_\2"),
        (r"(?i)watt[- ]hour", "watt_hour"), (r"(?i)\bcubic (\w+)", r"\1**3"), (r"(?i)\bsquare (\w+)", r"\1**2"),
        (r"(?<=[a-z][23])(?=[a-z]+-[1-4])", " "), (r"/ ?an?\b", "/year"),
        (r"/ *(\d[\d.e+-]*) +([^\s*/()]+)", r"/(\1 \2)"),
        (r"(Mm|MM|Hm|dam|dm)(?:\^|\*\*)3", r"\g<1>3"), (r"\^", "**"), (r"(?<=[A-Za-z])(?<!\de)-([1-4])\b", r"**-\1"),
    ]:  # fmt: skip
        text = re.sub(old, new, text)
    # Alone, these capitals are more likely the name of a gauge than a unit.
    text = re.sub(r"(?<=/)[SHD]\b|\bG(?=/)", lambda letter: letter[0].lower(), text)
    text = re.sub(r"(?<![\w.])[A-Za-z_]\w*", _word, text)
    if text.strip("() ") not in ("degC", "degF"):  # beside another unit, a degree is a difference
        text = text.replace("degC", "K").replace("degF", "rankine")
    return re.sub(r"(?<=[\w)])\s+(?=[\w(])", "*", text)


@functools.cache
def _parse(text: str) -> Any:
    """One of the unit, as a pint quantity."""
    for pattern, doubt in _AMBIGUOUS.items():
        if re.search(pattern, unicodedata.normalize("NFKC", _in_scientific_notation(text[:80]))):
            raise InputError(f"'{text[:80]}' {doubt}.")
    try:
        expression = _expression(text[:80])
        # Powers of powers would let a few characters ask for an enormous number.
        powers = re.search(r"\*\*(?!-?\d\b(?!\)*\*\*))", expression)
        if len(text) > 80 or powers or not re.fullmatch(r"[\w\s*/().-]*", expression):
            raise ValueError(text)
        unit = _registry().Quantity(_registry().parse_expression(expression))
        if not 1e-30 < unit.magnitude < 1e30:
            raise ValueError(text)
        return unit
    except Exception:  # pint's parser raises many kinds
        raise InputError(
            f"'{text[:80]}' is not a unit that Forebay knows. Write units like m3/s, cfs, hm3, AF, m, mm/day or MW."
        ) from None


def is_unit(text: str) -> bool:
    """Whether Forebay understands `text` as a unit."""
    try:
        _parse(text)
    except InputError:
        return False
    return True


def convertible(unit: str, target: str) -> bool:
    return bool(_parse(unit).dimensionality == _parse(target).dimensionality)


def kind_of(unit: str) -> tuple[str, str]:
    """What a unit measures, in words, and a common unit for it."""
    return next(
        ((kind, usual) for usual, kind in _KINDS.items() if convertible(unit, usual)), (f"a quantity in {unit}", unit)
    )


def is_per_month(unit: str) -> bool:
    """Whether this is a rate per month, which stands for each calendar month's own length."""
    return per_months(unit) == 1


def per_months(unit: str) -> int:
    """How many times a unit is per month: twice in a squared rate. No one factor converts units that differ in this."""
    return max(-round(dict(_parse(unit).unit_items()).get("month", 0)), 0) if is_unit(unit) else 0


def is_us(unit: str) -> bool:
    """Whether a unit is built on feet, acres, gallons or degrees Fahrenheit."""
    return any(re.search("foot|inch|mile|acre|gallon|degF|rankine", name) for name, _ in _parse(unit).unit_items())


def per_second(unit: str) -> str:
    """For a rate per month, a unit of the same kind that does not depend on the calendar."""
    return next((usual for usual in _KINDS if convertible(unit, usual)), f"({unit})*month/s")


def degrees_in(unit: str) -> str:
    """The scale of temperature that a unit such as degF*day counts in; Celsius if it names none."""
    return "degF" if re.search("degF|rankine", _expression(unit)) else "K" if re.search(r"\bK\b", unit) else "degC"


@functools.cache
def conversion(unit: str, target: str, difference: bool = False) -> Conversion:
    """A `difference` of temperatures takes the scale's size, and not its zero."""
    if not convertible(unit, target):
        kind, usual = kind_of(target)
        remedy = f"Give it in a unit such as {usual}." if usual else "Leave the unit out, or use %."
        found = f"'{unit}' is {kind_of(unit)[0]}" if unit else "There is no unit"
        raise UnitError(f"{found}, but this must be {kind}. {remedy}")
    source, goal = _parse(unit), _parse(target)
    zero, far = (
        float(_registry().Quantity(x * source.magnitude, source.units).m_as(goal.units) / goal.magnitude)
        for x in (0.0, _FAR)
    )
    per_month = is_per_month(unit) and not is_per_month(target)
    return Conversion(float(f"{(far - zero) / _FAR:.15g}"), 0.0 if difference else zero, per_month)


def convert(values: Any, unit: str, target: str) -> Any:
    """Numbers in one unit, in another."""
    return conversion(unit, target)(values)


def split_quantity(text: Any) -> tuple[float, str] | None:
    """`30 m3/s` as (30.0, "m3/s"), a number as (number, ""), and None for anything else."""
    if isinstance(text, int | float) and not isinstance(text, bool):
        return (float(text), "") if abs(text) < 1e300 else None
    if not isinstance(text, str):
        return None
    text = unicodedata.normalize("NFC", text).replace("−", "-")
    if (power := _POWER_OF_TEN.search(text)) and re.fullmatch(r"\s*[-+]?[\d.]*\s*", head := text[: power.start()]):
        text = (
            f"{head.strip()}{'1' * (not head.strip(' +-'))}{_in_scientific_notation(power[0])[1:]}{text[power.end() :]}"
        )
    match = None if re.match(r"[-+\s\d.]+[⁰¹²³⁴-⁹]", text) else _QUANTITY.fullmatch(text)
    return (float(match[1]), (match[2] or "").strip()) if match and abs(float(match[1])) < 1e300 else None


def quantity(text: Any, target: str, difference: bool = False) -> float:
    """A quantity such as `30 m3/s`, as a number in the target unit. A bare 0 needs no unit."""
    parts = split_quantity(text)
    if parts is None:
        example = f"12.5 {kind_of(target)[1]}".strip()
        raise InputError(f"{text!r:.80} is not a quantity. Write it like {example}, with a decimal point.")
    return 0.0 if parts == (0.0, "") else float(conversion(parts[1], target, difference)(parts[0]))


def customary(unit: str) -> str:
    """The unit that results are shown in: as computed, but power in MW and money in its currency."""
    dimensions = dict(_parse(unit).dimensionality)
    if len(dimensions) == 1 and (code := next(iter(dimensions)).strip("[]")).isupper():
        return "$" if code == "XXX" else code
    if not re.search(r"[*]|^W$|^J$", unit):
        return unit
    return next((usual for usual in _KINDS if convertible(unit, usual)), re.sub(r"[()]", "", unit))
