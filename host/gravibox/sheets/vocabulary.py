"""Parsing a header, title or label into the concepts of vocabulary.toml."""

import re
import tomllib
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from importlib.resources import files
from typing import NamedTuple

from gravibox.sheets import units

MAX_HEADER_CHARS = 200

_VOLUME = re.compile(
    r"(?i)(?<![\d.,-])(\d+(?:[.,]\d+)?)[ _-]?([µμu]l|ml|l|cm3|(?:micro|milli)lit\w+)(?![^\W_]|/)"
)
_PERCENT = re.compile(r"(?i)(\d+)\s?%(?:\s*(?:of\s+)?nominal(?:\s+volume)?)?")
_LETTERED = re.compile(r"(?i)\b(?:channel|ch|kanal)[ ._]+([A-L])\b(?![ ._]*\d)")
_INSIDE = re.compile(r"(?i)(?<=water|asser) (in|im) (the )?([^\W\d]{4,})")  # "water in the flask"
_TOLERANCE = re.compile(r"(?:[(\[] *\+|[(\[]? *(?:±|\+/?-)) *[\d.,]+ *([^\s()\[\]]*) *[)\]]?")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_NOUNS = {"pipette", "flask", "instrument", "serial", "meter"}


# vocabulary.toml explains the fields of these three.
class Naming(NamedTuple):
    names: str = ""
    says: list[str] = []
    may: str = ""


class LogWords(NamedTuple):
    fillers: str
    foreign_units: str
    stable: list[str]
    moving: list[str]
    true: str
    false: str
    inverse: str
    names: dict[str, str]
    hints: dict[str, str]


class RegisterWords(NamedTuple):
    prefixes: str
    equipment: str
    retired: str
    in_use: str
    single_channel: str
    many_channels: str
    renamed: dict[str, str]
    headers: dict[str, str]


def _folded(word: str) -> str:
    return re.sub("([aou])(e|\u0308)", r"\1", unicodedata.normalize("NFD", word.casefold()))


_FILE = tomllib.loads((files(__package__) / "vocabulary.toml").read_text("utf-8"))
COLUMNS = {name: Naming(**naming) for name, naming in _FILE["columns"].items()}
LOG, REGISTER = LogWords(**_FILE["log"]), RegisterWords(**_FILE["register"])
LIST_HEADERS = {name: re.split(r",\s+", text) for name, text in REGISTER.headers.items()}
_LISTED = {units.spelling(x): name for name, own in LIST_HEADERS.items() for x in (name, *own)}
MONTHS: list[str] = _FILE["months"]
FOREIGN_UNITS: list[str] = _FILE["foreign_units"].split()
_CONCEPTS: dict[str, str] = dict.fromkeys(_FILE["fillers"].split(), "") | {
    _folded(word): name for name, words in _FILE["concepts"].items() for word in words.split()
}


@dataclass(frozen=True)
class Phrase:
    """A parsed header, title or label.

    "Pipette A, Ch 2 at 500 µL (mg)" has a name, two marks, the unit mg and the concept mass.
    """

    concepts: frozenset[str] = frozenset()
    unit: str = ""
    marks: tuple[tuple[str, str], ...] = ()  # point_ml or point_pct, channel, phase
    index: str = ""  # the 2 of "Mass 2"
    name: str = ""  # the words that the vocabulary lacks, as they were written
    is_id: bool = False  # the name looks like an instrument's id
    names_instrument: bool = False  # the name follows a word such as "pipette"

    @property
    def is_volume(self) -> bool:
        return self == Phrase(marks=self.marks) and [key for key, _ in self.marks] == ["point_ml"]


@lru_cache(maxsize=4096)
def describe(text: str) -> Phrase:
    if len(text) > MAX_HEADER_CHARS:
        return Phrase(name=text)
    text = unicodedata.normalize("NFKC", text.replace("º", "°"))
    tolerance = _TOLERANCE.search(text)
    text, marks = _take_volume(_TOLERANCE.sub(" ", text))
    text = _INSIDE.sub(lambda x: x[0] if x[3].lower() in units.EVERY else " ", text)
    text = _LETTERED.sub(lambda x: f"ch {ord(x[1].upper()) - ord('@')}", text)
    text, unit = _take_unit(re.sub(r"(?i)\bs/n\b", "SN", text))
    if tolerance and units.spelling(tolerance[1]) in units.EVERY - {"pct"}:
        unit = unit or units.spelling(tolerance[1])
    chunks = re.sub(r"[+&]", " plus ", re.sub(r"[_,:;()\[\]]", " ", text)).split()
    concepts, numbers, name, noun = set[str](), [], [], ""
    for chunk in chunks:
        tokens = re.findall(r"h2o|\d+|[^\W\d_]+", chunk.casefold())
        digits = [each for each in tokens if each.isdigit()]
        said = [_concepts(_folded(each)) for each in tokens if not each.isdigit()]
        known = {concept for each in said for concept in each or ()}
        follows_noun = noun and (len(chunk) == 1 or digits) and known <= {"mass", "temp", "count"}
        is_serial = any(len(each) > 2 for each in digits) and known <= {"mass", "count", "temp"}
        if None in said or is_serial or (tokens and follows_noun) or (digits and known & _NOUNS):
            name += [noun, chunk] if noun and (len(chunk) < 3 or chunk.isdigit()) else [chunk]
            concepts -= _NOUNS | {"number", "id"} if noun else set()
            concepts |= {"named"} if noun else set()
            noun = ""
        else:
            concepts |= known - {""}
            numbers += digits
            noun = chunk if known & _NOUNS else noun if known <= {"number", "id"} else ""
    if "channel" in concepts and len(numbers) > 0:
        concepts -= {"channel", "number"}
        marks["channel"] = str(int(numbers.pop(0)))
    if phase := _phase(concepts):
        concepts -= {"found", "left", "state", "adjustment", "before", "after"}
        marks["phase"] = phase
    concepts |= units.implied(unit)
    label = " ".join(name)
    named = "named" in concepts
    is_id = "named" in concepts or any(map(str.isdigit, label)) or 0 < len(label) < 3
    said_so, index = frozenset(concepts - {"named"}), " ".join(numbers)
    return Phrase(said_so, unit, tuple(sorted(marks.items())), index, label, is_id, named)


def list_column(header: str) -> str:
    """Return the register's column that a header names, even after a word such as "Pipette"."""
    words = units.words(re.sub(r"[(\[].*", "", header[:MAX_HEADER_CHARS]))
    while words and "".join(words) not in _LISTED and words[0] in REGISTER.prefixes.split():
        del words[0]
    return _LISTED.get("".join(words), "")


def phase_of(cell: str) -> str:
    """Return the phase that a cell names. Unlike in a header, "before" or "after" is enough."""
    said = describe(cell)
    if said.name or said.index or said.concepts - {"before", "after", "test"}:
        return ""
    return dict(said.marks).get("phase") or _phase({*said.concepts, "adjustment"})


def _phase(concepts: set[str]) -> str:
    for phase, moment in (("found", "before"), ("left", "after")):
        if phase in concepts or {moment, "adjustment"} <= concepts:
            return f"as-{phase}"
    return ""


def _take_volume(text: str) -> tuple[str, dict[str, str]]:
    marks = {}
    if len(volumes := _VOLUME.findall(text)) == 1:
        digits, unit = volumes[0][0], units.spelling(volumes[0][1])
        # No pipette is set to three decimals of a microlitre, so 1.000 µL means a thousand.
        thousands = units.same_unit("_ml", unit, "ul") if unit in units.spellings("_ml") else None
        if thousands is not None:
            grouped = thousands and re.fullmatch(r"[1-9]\d?[.,]\d00", digits)
            value = Decimal(re.sub("[.,]", "" if grouped else ".", digits))
            marks["point_ml"] = f"{Decimal(units.convert(value, unit, '_ml')).normalize():f}"
            text = _VOLUME.sub(" ", text)
    if share := _PERCENT.search(text):
        marks = marks or {"point_pct": share[1]}
        text = _PERCENT.sub(" ", text)
    return text, marks


def _take_unit(text: str) -> tuple[str, str]:
    for found in reversed(list(_BRACKETS.finditer(text))):
        unit = units.spelling(re.sub(r"(?i)^\s*in\s(?!hg)", "", found[1]))
        if unit in units.EVERY or unit in FOREIGN_UNITS or "/" in found[1]:
            return text[: found.start()] + " " + text[found.end() :], unit
    spans = list(re.finditer(r"[^\W_]+|%", text))
    words = [units.spelling(each[0]) for each in spans]
    for count in (3, 2, 1):
        unit = "".join(words[-count:])
        is_split = count > 1 and unit in units.spellings("_g")  # "m / g" is not mg
        if len(words) >= count and not is_split and (unit in units.EVERY or unit in FOREIGN_UNITS):
            before = _concepts(_folded(words[-count - 1])) if len(words) > count else None
            is_letter = len(unit) == 1 and _NOUNS & set(before or ()) and spans[-1][0] != "g"
            is_word = len(words) == 1 and (unit in _CONCEPTS or (len(text) == 1 and text != "g"))
            if not (is_letter or is_word or unit == "m3" and len(words) == 1):
                return text[: spans[-count].start()].rstrip("°/ "), unit
    for span, word in zip(spans, words, strict=True):
        if word in units.spellings("_g") and (span[0] != "G" or text.isupper()):
            return text[: span.start()] + " " + text[span.end() :], word
    return text, ""


def _concepts(word: str) -> tuple[str, ...] | None:
    """Return the concept of a word, or of each part of a compound; None if it is unknown."""
    if word in _CONCEPTS:
        return (_CONCEPTS[word],)
    for cut in range(min(len(word) - 2, 20), 2, -1):
        head, tail = _CONCEPTS.get(word[:cut]), word[cut:]
        if head and len(word) < 40 and (rest := _concepts(tail)) and all(rest):
            return (head, *rest)
    return None
