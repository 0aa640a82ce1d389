"""Which columns of a balance log hold the time, the mass and the stable flag."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted
from gravibox.sheets import units
from gravibox.sheets.columns import Column
from gravibox.sheets.vocabulary import LOG

_UNITS = {"time": units.LOG_SECONDS, "mass": units.LOG_GRAMS}
# How well a header fits a role, best first. A qualified header has unknown words too: "Mass 2".
_NAMED, _HINTED, _QUALIFIED = range(3)


@dataclass(frozen=True)
class LogColumn(Column):
    is_certain: bool = True  # its header or the user names its role, and does not just hint at it


Candidates = dict[str, list[LogColumn]]  # by role: time, date, mass, unit or stable


def candidates(cells: list[str], mapping: Mapping[str, str]) -> Candidates:
    """Return the columns that fit each role best. `mapping` holds the user's NAME=HEADER."""
    found: Candidates = {role: [] for role in LOG.names}
    for name, header in mapping.items():
        role, unit = _mapped_role(name)
        for index, cell in enumerate(cells):
            if _words(cell) == _words(header) or header == str(index + 1):
                found[role] = [LogColumn(index, cell, unit or _unit(role, cell))]
    chosen = {column.index for columns in found.values() for column in columns}
    for role in LOG.names.keys() - {_mapped_role(name)[0] for name in mapping}:
        ranks = {at: _rank(role, cell) for at, cell in enumerate(cells) if at not in chosen}
        best = min((rank for rank in ranks.values() if rank is not None), default=_NAMED)
        found[role] = [
            LogColumn(at, cells[at], _unit(role, cells[at]), is_certain=best == _NAMED)
            for at, rank in ranks.items()
            if rank == best
        ]
    return found


def choose(found: Candidates) -> dict[str, LogColumn]:
    """Return the first candidate for each role. Two masses are refused: one may be gross."""
    mass, *others = found["mass"]
    if others:
        raise BadInput(
            f"{quoted(mass.header)} and {quoted(others[0].header)} could both be the mass; "
            "choose with --column mass=HEADER"
        )
    if mass.unit in LOG.foreign_units.split():
        raise BadInput(f"the unit of {quoted(mass.header)} is not known; use g, mg, µg or kg")
    return {role: columns[0] for role, columns in found.items() if columns}


def _words(header: str) -> list[str]:
    return units.words(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header))  # splits DateTime too


def _unit(role: str, header: str) -> str:
    known = {*_UNITS.get(role, ()), *(LOG.foreign_units.split() if role == "mass" else ())}
    return next((word for word in reversed(_words(header)) if word in known), "")


def _rank(role: str, header: str) -> int | None:
    names, hints = set(LOG.names[role].split()), set(LOG.hints.get(role, "").split())
    words = set(_words(header)) - set(LOG.fillers.split())
    unknown = words - names - hints - {_unit(role, header)}
    # A single letter counts only on its own: "t" is the time, but "t water" is not.
    named = {x for x in words & {*names, *_UNITS.get(role, ())} if len(x) > 1 or not unknown}
    is_mass = unknown & {*units.LOG_GRAMS, *LOG.names["mass"].split()}
    if role == "stable" and is_mass and "is" not in _words(header):
        return None  # "stable grams" is a mass, and "mass is stable" a flag
    if unknown:
        return _QUALIFIED if named and role in ("time", "mass", "stable") else None
    return _NAMED if named else _HINTED if words & hints else None


def _mapped_role(name: str) -> tuple[str, str]:
    """Return the role and the unit that the user means by a name such as time_ms."""
    for wanted in (_NAMED, _HINTED):
        for role in LOG.names:
            if _rank(role, name) == wanted:
                return role, _unit(role, name)
    raise BadInput(f"--column: {quoted(name)} is not one of {', '.join(LOG.names)}")
