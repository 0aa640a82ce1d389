"""Which columns of a logged signal hold the time, the mass and the stable flag."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted
from gravibox.sheets import units
from gravibox.sheets.grid import cell_at

Role = Literal["time", "date", "mass", "unit", "stable"]

SECONDS = {
    unit: Decimal(factor)
    for spellings, factor in {
        "s sec secs second seconds sekunden": "1",
        "ms msec millis milliseconds": "1e-3",
        "us micros microseconds": "1e-6",
        "ns nanoseconds": "1e-9",
        "min mins minutes": "60",
        "h hours": "3600",
    }.items()
    for unit in spellings.split()
}
GRAMS = {unit: Decimal(factor) for unit, factor in units.spellings("mass_g").items()}
GRAMS |= {"milligrams": Decimal("1e-3"), "micrograms": Decimal("1e-6"), "kilograms": Decimal(1000)}

# For each role: the words that name it, those that only hint at it, and its units.
_ROLES: dict[Role, tuple[str, str, Mapping[str, Decimal]]] = {
    "time": (
        "time timestamp datetime elapsed epoch unixtime utc t ts zeit uhrzeit zeitstempel temps "
        "heure tiempo hora",
        "date datum clock runtime at",
        SECONDS,
    ),
    "date": ("date datum day fecha", "", {}),
    "mass": (
        "mass weight net gewicht masse netto poids peso masa",
        "reading value balance scale indication gross load m w messwert wert",
        GRAMS,
    ),
    "unit": ("unit units einheit", "", {}),
    "stable": (
        "stable stability stabil settled steady unstable motion moving",
        "status state flag stab st",
        {},
    ),
}
# Words that say nothing about which quantity a column holds.
_FILLERS = (
    "in is of the since start relative rel absolute local iso iso8601 8601 unix stamp raw current "
    "measured logged recorded created sample pc host system hh mm ss"
)
_NAMED, _HINTED, _QUALIFIED = range(3)
_FOREIGN_UNITS = {"oz", "ozt", "lb", "lbs", "ct", "gr", "gn", "dwt", "n", "pcs", "pct", "ml", "ul"}


@dataclass(frozen=True)
class Column:
    index: int
    header: str
    unit: str = ""
    rank: int = _NAMED

    @property
    def named(self) -> bool:
        """Whether the header, or the user, leaves no doubt about its role."""
        return self.rank == _NAMED

    def cell(self, cells: list[str]) -> str:
        return cell_at(cells, self.index)


Candidates = dict[Role, list[Column]]


def candidates(cells: list[str], mapping: Mapping[str, str]) -> Candidates:
    """For each role, the columns that fit it best. `mapping` holds the user's NAME=HEADER."""
    found: Candidates = {role: [] for role in _ROLES}
    for name, header in mapping.items():
        role, unit = _mapped_role(name)
        for index, cell in enumerate(cells):
            if _words(cell) == _words(header) or header == str(index + 1):
                found[role] = [Column(index, cell, unit or _unit(role, _words(cell)))]
    chosen = {column.index for columns in found.values() for column in columns}
    for role in _ROLES.keys() - {_mapped_role(name)[0] for name in mapping}:
        fits = [
            Column(index, cell, _unit(role, _words(cell)), rank)
            for index, cell in enumerate(cells)
            if index not in chosen and (rank := _rank(role, _words(cell))) is not None
        ]
        found[role] = [each for each in fits if each.rank == min(fit.rank for fit in fits)]
    return found


def choose(found: Candidates) -> dict[Role, Column]:
    """Two clocks tell the same time, but two masses may be two balances, or gross and net."""
    mass, *others = found["mass"]
    if others:
        raise BadInput(
            f"{quoted(mass.header)} and {quoted(others[0].header)} could both be the mass; "
            "choose with --column mass=HEADER"
        )
    if mass.unit in _FOREIGN_UNITS:
        raise BadInput(f"the unit of {quoted(mass.header)} is not known; use g, mg, µg or kg")
    return {role: columns[0] for role, columns in found.items() if columns}


def _words(header: str) -> list[str]:
    return units.words(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header))


def _unit(role: Role, words: list[str]) -> str:
    known = {*_ROLES[role][2], *(_FOREIGN_UNITS if role == "mass" else ())}
    return next((word for word in reversed(words) if word in known), "")


def _rank(role: Role, words: list[str]) -> int | None:
    names, hints, known_units = _ROLES[role]
    told = set(words) - set(_FILLERS.split())
    rest = told - {*names.split(), *hints.split(), _unit(role, words)}
    # A lone letter names a column only by itself: "t" is the time, "t water" is not.
    named = {word for word in told & {*names.split(), *known_units} if len(word) > 1 or not rest}
    if role == "stable" and rest & {*GRAMS, *_ROLES["mass"][0].split()} and "is" not in words:
        return None
    if rest:
        return _QUALIFIED if named and role in ("time", "mass", "stable") else None
    return _NAMED if named else _HINTED if told & set(hints.split()) else None


def _mapped_role(name: str) -> tuple[Role, str]:
    words = _words(name)
    ranks = {role: rank for role in _ROLES if (rank := _rank(role, words)) in (_NAMED, _HINTED)}
    if not ranks:
        raise BadInput(f"--column: {quoted(name)} is not one of {', '.join(_ROLES)}")
    role = min(ranks, key=lambda each: ranks[each] or 0)
    return role, _unit(role, words)
