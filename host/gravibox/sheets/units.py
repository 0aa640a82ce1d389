"""The units that a header or a cell may name, and conversion in decimal arithmetic."""

import re
import unicodedata
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import lru_cache

_MAX_PLACES = 15

_MILLILITRES = {
    "ml cm3 cc millilitre millilitres milliliter milliliters": "1",
    "ul mcl microlitre microlitres microliter microliters": "1e-3",
    "l dm3 litre litres liter liters": "1000",
    "m3 cubicmetre cubicmetres cubicmeter cubicmeters": "1000000",
    "gal gallon gallons usgal usgallon usgallons": "3785.411784",
    "impgal ukgal imperialgallon imperialgallons": "4546.09",
    "ft3 cuft cf cubicfoot cubicfeet": "28316.846592",
    "in3 cuin cubicinch cubicinches": "16.387064",
}
# The suffix of a column's name -> a unit's spellings (see `spelling`) -> its factor.
_FACTORS = {
    "_kg_m3": {"kgm3 gl mgml mgcm3": "1", "gml gcm3 kgl": "1000"},
    "_l_h": {
        "lh lhr lph dm3h": "1",
        "m3h m3hr": "1000",
        "lmin lpm": "60",
        "ls": "3600",
        "gpm galmin usgpm usgalmin": "227.12470704",
        "gph galh galhr": "3.785411784",
        "cfm ft3min": "1699.01079552",
        "cfh ft3h ft3hr": "28.316846592",
    },
    "_g": {
        "g gram grams gramm": "1",
        "mg milligram milligrams milligramm": "1e-3",
        "ug mcg microgram micrograms": "1e-6",
        "kg kilogram kilograms": "1000",
        "lb lbs pound pounds": "453.59237",
        "oz ounce ounces": "28.349523125",
    },
    "_ml": _MILLILITRES,
    "_l": {names: f"{Decimal(ml).scaleb(-3).normalize():f}" for names, ml in _MILLILITRES.items()},
    "_c": {"c degc oc celsius gradc degreesc": "1", "k kelvin": "1", "f degf fahrenheit": "5/9"},
    "_hpa": {"hpa mbar": "1", "kpa": "10", "pa": "1e-2", "bar": "1000"}
    | {"mmhg torr": "1.33322387415", "inhg": "33.86388640341"},
    "_kpa": {
        "kpa": "1",
        "hpa mbar": "0.1",
        "pa": "1e-3",
        "bar": "100",
        "mpa": "1000",
        "psi": "6.894757293168",
    },
    "_pct": {"pct percent pctrh rhpct": "1"},
    "_s": {
        "s sec secs seconds sek sekunden": "1",
        "ms": "1e-3",
        "min minutes minuten mmss mss minsec mins minsek": "60",
        "h hours hmmss hhmmss hms hmins hminsec hmm hhmm hmin": "3600",
    },
}
_LOGGED_TIMES = {
    "s sec secs second seconds sekunden": "1",
    "ms msec millis milliseconds": "1e-3",
    "us micros microseconds": "1e-6",
    "ns nanoseconds": "1e-9",
    "min mins minutes": "60",
    "h hours": "3600",
}
EVERY = {unit for factors in _FACTORS.values() for names in factors for unit in names.split()}
CLOCK_FORMATS = ("mmss", "mss", "minsec", "hmmss", "hhmmss", "hmm", "hhmm")
_CONCEPTS = {
    "_l_h": "flow",
    "_g": "mass",
    "_c": "temp",
    "_hpa": "pressure",
    "_kpa": "pressure",
    "_s": "span",
}
_CONCEPTS |= {"_ml": "volume", "_l": "volume"}
_ICE_POINTS = {"k": "273.15", "kelvin": "273.15", "f": "32", "degf": "32", "fahrenheit": "32"}
_SYMBOLS = {"ug": "µg", "ul": "µL", "ml": "mL", "l": "L", "c": "°C", "f": "°F", "k": "K"}
_SYMBOLS |= {"pct": "%", "hpa": "hPa", "kpa": "kPa", "pa": "Pa", "mpa": "MPa", "mmhg": "mmHg"}
_SYMBOLS |= {"mmss": "mm:ss", "hmmss": "h:mm:ss", "hhmmss": "hh:mm:ss", "hhmm": "hh:mm"}
_SYMBOLS |= {"lh": "L/h", "m3h": "m3/h", "lmin": "L/min", "ls": "L/s", "inhg": "inHg"}


def words(text: str) -> list[str]:
    """Split text into lower-case words at any punctuation: 'Net (µg)' gives net, ug."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).casefold()
    return re.findall(r"[^\W_]+", text.replace("μ", "u").replace("%", " pct "))


def spaced(text: str) -> str:
    return " ".join(words(text))


def spelling(text: str) -> str:
    """Return the words run together, the form in which headers and units are compared."""
    return "".join(words(text))


@lru_cache
def suffix_of(name: str) -> str:
    """Return the unit suffix of a column's name, such as "_g"; "" for text and counts."""
    return next((suffix for suffix in _FACTORS if name.endswith(suffix)), "")


@lru_cache
def spellings(name: str) -> dict[str, str]:
    """Return each unit that a column may come in, with its factor to the column's own unit."""
    return _by_spelling(_FACTORS.get(suffix_of(name), {}))


def _by_spelling(factors: dict[str, str]) -> dict[str, str]:
    return {unit: factor for units, factor in factors.items() for unit in units.split()}


LOG_GRAMS = spellings("_g")
LOG_SECONDS = _by_spelling(_LOGGED_TIMES)


def implied(unit: str) -> set[str]:
    """Return the vocabulary's concept for what a unit measures, such as mass."""
    return {concept for suffix, concept in _CONCEPTS.items() if unit in spellings(suffix)}


def are_same(unit: str, other: str) -> bool:
    """Whether two spellings mean the same unit."""
    return any(
        {unit, other} <= spellings(name).keys() and same_unit(name, unit, other)
        for name in _FACTORS
    )


def choices(name: str) -> list[str]:
    """Return one spelling of each unit that a column may come in, as people write it."""
    return [symbol(names.split()[0]) for names in _FACTORS.get(suffix_of(name), ())]


def symbol(unit: str) -> str:
    return _SYMBOLS.get(unit, unit)


def own_unit(name: str) -> str:
    return suffix_of(name).replace("_", "")


@lru_cache
def same_unit(name: str, one: str, other: str) -> bool:
    return convert(Decimal(1), one, name) == convert(Decimal(1), other, name)


def convert(value: Decimal, unit: str, name: str) -> str:
    """Return decimal text in the column's own unit. It is exact up to 15 decimal places."""
    factor = spellings(name)[unit]
    with localcontext(prec=80):
        value -= Decimal(_ICE_POINTS.get(unit, 0))
        if "/" in factor:
            value = value * Fraction(factor).numerator / Fraction(factor).denominator
        else:
            value *= Decimal(factor).normalize()
        if -int(value.as_tuple().exponent) > _MAX_PLACES:
            value = round(value, _MAX_PLACES)
        return f"{value:f}"
