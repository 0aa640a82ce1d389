"""Checking columns that say the same thing twice: full, empty and net; deliveries and totals."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from gravibox.calculate import cells
from gravibox.common.errors import Question
from gravibox.common.wording import listed, quoted
from gravibox.sheets import noise, numbers, units
from gravibox.sheets.columns import Column, ignoring, mapping
from gravibox.sheets.table import FoundTable, Row

OF_A_READING = {"mass", "reading", "net", "water", "count", "number", "test", "cumulative", "tip"}

_VESSEL, _WITH_WATER = {"empty", "before", "flask", "receiver"}, {"filled", "after", "plus"}
_TOTAL = re.compile(r"(?i)\b(total|sum|summe|gesamt)")
_BUOYANCY = (0.0008, 0.0013)  # how much more water's true mass is than its reading


class Masses(NamedTuple):
    """A column in grams, with None for a cell that has no number."""

    column: Column
    grams: list[float | None]
    step_g: float
    unit: str  # from its header or cells; without one, it is read in the readings' unit


def masses_of(column: Column, rows: Sequence[Row], usual_unit: str = "") -> Masses:
    texts = [column.cell(row.cells) for row in rows]
    read = list(map(numbers.roughly, texts))
    typed = (numbers.read_number(text, ";")[1] for text, x in zip(texts, read, strict=True) if x)
    unit = column.unit or next(typed, "")
    factor = float(units.spellings("_g").get(unit or usual_unit, 1))
    places = max((noise.places(f"{x:f}") for x in read if x is not None), default=0)
    grams = [None if x is None else float(x) * factor for x in read]
    return Masses(column, grams, factor * 10**-places, unit * (unit in units.spellings("_g")))


def check(table: FoundTable, rows: list[Row], are_totals: bool) -> list[Column]:
    """Compare the net masses with each other column of masses. Return those that are explained."""
    named = {name: x for name, x in table.columns.items() if name.endswith("_g")}
    # Beside a pair of readings, the net mass is the one that goes unused.
    net = [named.pop("net_g")] if "net_g" in named and len(named) > 2 else []
    if not (spare := [x for x in table.account.unused if _weighs(x)] + net):
        return []
    used = [masses_of(column, rows) for column in named.values()]
    others = [masses_of(column, rows, used[0].unit) for column in spare]
    tares = [each for each in used + others if _is_tare(each.column)]
    twins = (_Twin(table, rows, x, used, tares) for x in others if x not in tares)
    is_mass = (x for x in twins if x.own.unit or "mass" in x.own.column.said.concepts)
    explained = [x.own for x in is_mass if x.agrees(are_totals, x.own.column in net)]
    return [each.column for each in explained + tares]


def _weighs(column: Column) -> bool:
    concepts = column.said.concepts - ({"summary"} if _TOTAL.search(column.header) else set())
    return concepts <= OF_A_READING | _VESSEL | _WITH_WATER


def _is_tare(column: Column) -> bool:
    concepts = column.said.concepts
    holds_water = concepts & {"water", "filled", "after", "net"} or _TOTAL.search(column.header)
    return bool(concepts & _VESSEL) and not holds_water


class _Twin:
    """A column that may give the net masses again: as they are, as totals, or less a tare."""

    def __init__(
        self,
        table: FoundTable,
        rows: list[Row],
        own: Masses,
        used: list[Masses],
        tares: list[Masses],
    ) -> None:
        self.own, self._table, self._used = own, table, [each.column for each in used]
        self._unit = own.unit or used[0].unit or "g"
        # A tare such as 10 has lost its trailing zeros, so the finest column shows the step.
        self._slack_g = 1.01 * max(1e-7, own.step_g, min(each.step_g for each in used))
        self._ways = Counter[Column | str]()  # how many rows agree in each way
        self._odd: list[tuple[Row, float, dict[Column | str, float]]] = []
        dry_g = {each.column: cells.carried(each.grams, None) for each in tares}
        last: tuple[int, float, float] | None = None
        for at, (row, net_g) in enumerate(zip(rows, cells.net_masses_g(rows), strict=True)):
            if (mass_g := own.grams[at]) is None or net_g is None:
                continue
            gives: dict[Column | str, float] = {"net": mass_g}
            gives |= {x: mass_g - g for x, each in dry_g.items() if (g := each[at]) is not None}
            # A total has nothing to go by after a break, or once the vessel has been emptied.
            if last and last[0] == row.number - 1 and mass_g > last[1] - net_g / 2:
                gives |= {"total": mass_g - last[1], "part": mass_g + last[2]}
            fits = [way for way, g in gives.items() if abs(g - net_g) <= self._slack_g]
            self._ways.update(way for way in fits[:1] if way != "part" or mass_g > net_g / 100)
            self._odd += [] if fits else [(row, net_g, gives)]
            last = row.number, mass_g, net_g

    def agrees(self, are_totals: bool, is_net: bool) -> bool:
        """Return False if the column is something else. Ask if it is the same but for some rows."""
        header, used = quoted(self.own.column.header), listed(x.header for x in self._used)
        ways = [way for way, _ in self._ways.most_common()]
        way = next((x for x in ways if x != "net"), ways[0] if ways else None)
        if way == "part" and not are_totals:
            answers = {self._taking("net"): f"{header} is to be used"}
            cause = f"{used} rises like a running total, by the amounts in {header}"
            raise Question(cause, answers | {"--cumulative": "the totals are to be used"})
        if not (odd := [each for each in self._odd if way is None or way in each[2]]):
            return True
        row, net_g, gives = odd[0]
        said, least, most = self.own.column.said, *_BUOYANCY
        nearest = min(gives.keys() - {"part"}, key=lambda x: abs(gives[x] - net_g))
        way = way or ("net" if is_net else nearest)
        excess = [(g.get(way, 0) - n, n) for _, n, g in odd]
        is_true_mass = all(
            x > 0 and least * n - self._slack_g < x < most * n + self._slack_g for x, n in excess
        )
        if is_true_mass and len(odd) > self._ways.total():
            return True
        says_net = way != "net" or said.concepts & {"net", "water"} and not said.name
        is_near = (
            abs(gives[way] - net_g) < net_g / 5
            or way == "net"
            and self.own.unit
            and gives[way] > net_g / 5
        )
        if not (ways or is_net or says_net and is_near and way != "total"):
            return bool(said.concepts & _WITH_WATER)
        other = self._taking(way) + " --cumulative" * (way == "total" and not are_totals)
        raise row.error(
            f"{header} gives a net mass of {gives[way]:.9g} g, which is "
            f"{round(abs(gives[way] - net_g), 7):g} g from the {net_g:.9g} g of {used}",
            {
                ignoring([self.own.column]): f"{net_g:.9g} g is right",
                other: f"{gives[way]:.9g} g is right",
            },
        )

    def _taking(self, way: Column | str) -> str:
        """Return the options that read this column in place of the used ones."""
        names = {"net": self.own.column}
        if isinstance(way, Column):
            pair = cells.mass_pair(self._table.layout)
            names = dict(zip(pair, (way, self.own.column), strict=True))
        mapped = (mapping(f"{x}_{self._unit}", y) for x, y in names.items())
        return " ".join([*mapped, ignoring(x for x in self._used if x != way)])
