"""Reading the text around a table for conditions, volumes, the instrument, operator and date."""

import re
import statistics
from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import pairwise
from typing import Final

from gravibox.common.errors import BadInput
from gravibox.sheets import units
from gravibox.sheets.columns import Column, Layout, joined
from gravibox.sheets.grid import Line
from gravibox.sheets.matching import Marks
from gravibox.sheets.values import read_quantity
from gravibox.sheets.vocabulary import REGISTER, describe, list_column

AIR_COLUMNS: Final = ("air_temp_c", "pressure_hpa", "humidity_pct")
CONDITIONS = ("water_temp_c", *AIR_COLUMNS, "line_pressure_kpa")
IDENTITY = ("customer", "serial", "maker", "model")

_STATED = (*CONDITIONS, "nominal_ml", "instrument", "operator", "date")
_OF_A_METER = ("plan", "account", "size", "reason")
# A drift between two stated values that is small enough to be averaged
_STEADY = {"water_temp_c": 0.5, "air_temp_c": 1, "pressure_hpa": 5, "humidity_pct": 10}
_OF_A_POINT = {"volume", "test", "setting", "point", "mass", "reading", "state", "count"}
_UNLABELLED = {
    label: rf"(?i)\d+(?:[.,]\d+)? ?(?:{unit})"
    for label, unit in (
        ("Pressure", "hPa|mbar|mmHg|inHg|torr"),
        ("Temperature", "°[CF]"),
        ("Humidity", r"%(?= ?r\.?[hf])"),
    )
}
_BETWEEN = re.compile(r"(?<=[^\s:=])(?:\s\s+|[;,] )(?=[^\d:=;]+(?:[:=]|[\d.,]+ ?°))")  # two pairs
_PAIR = re.compile(r"([^\d:=]+?(?:h2o[^\d:=]*)?)\s*(?:[:=]\s*(\S.*)|(?<!\bh)(\d.*))", re.IGNORECASE)
_BESIDE_A_VALUE = r"(?<=°[CF])\W+\d[^°]*$| ?(±|\+/-) ?[\d.,]+"  # another quantity, or a tolerance
_ENDS_LIKE_A_LABEL = re.compile(r"(?i)\D*\b(no|nr|number|nummer|id|date|datum)\W*")


def marks_of(titles: Sequence[Line]) -> Marks:
    """Return the test volume, channel and phase from titles that say nothing else."""
    found: Marks = {}
    for _, cells in titles:
        said = describe(" ".join(cells).strip("# "))
        if said.concepts <= _OF_A_POINT and not (said.name or said.index):
            found |= said.marks
    return found


def subjects(label: str, layout: Layout) -> dict[str, int]:
    """Return what a label may introduce, each with its rank: 0 is best."""
    said, listed = describe(label), list_column(label)
    found = {listed: 0} if listed in IDENTITY else {"model": 1} if listed == "kind" else {}
    own = "size" if joined(label) in ("size", "metersize") else listed
    found |= {own: 0} if own in _OF_A_METER and own in layout.names else {}
    for name in set(_STATED) & set(layout.names) if not (said.name or said.index) else ():
        also = ("before", "after") if name in _STEADY else ()
        if (rank := layout.rank(name, said, also)) is not None:
            found[name] = rank
    if "instrument" in found and not said.concepts & {"id", "number", "serial"}:
        found["called"] = found.pop("instrument")  # "Pipette: ..." may give an id or a model
    return found


def facts_of(above: Sequence[Line], below: Sequence[Line], layout: Layout) -> dict[str, str]:
    """Return the values that the text states. One that is unreadable or contradicted is "".

    A date below the table is ignored, because it usually belongs to a signature.
    """
    found: dict[str, dict[int, set[str]]] = {}
    of_equipment = False  # a serial number after "Balance" is the balance's
    for is_above, lines in ((True, above), (False, below)):
        for label, values in _stated(lines, layout):
            is_person = "operator" in describe(label).concepts
            values = [each for each in values if not _is_label(each, layout, is_person)]
            if values and describe(label).concepts in ({"water"}, {"air"}) and "°" in values[0]:
                label += " temperature"
            about = subjects(label, layout)
            of_equipment &= not (about.keys() & {"called", "customer"} or _is_own(label, layout))
            of_equipment |= bool(re.search(REGISTER.equipment, label.casefold()))
            if of_equipment and about.keys() & IDENTITY:
                continue
            for name, rank in about.items():
                column = Column(0, label, describe(label).unit)
                mark = r"\d" if units.suffix_of(name) else r"[^\W_]"
                own = {_value(name, column, each) for each in values if re.search(mark, each)}
                if own and (name != "date" or is_above):
                    found.setdefault(name, {}).setdefault(rank, set()).update(own)
    best = {name: ranks[min(ranks)] for name, ranks in found.items()}
    # Beside a pressure or a humidity, a bare "Temperature" is the room's.
    is_bare = min(found.get("water_temp_c", [0])) > 0
    if is_bare and "air_temp_c" not in best and best.keys() & {"pressure_hpa", "humidity_pct"}:
        best["air_temp_c"] = best.pop("water_temp_c")
    return {name: _agreed(name, values) for name, values in best.items()}


def _is_label(text: str, layout: Layout, is_person: bool) -> bool:
    """Whether a cell is a form's next label, which shows that the field before it is empty."""
    if any(map(str.isdigit, text)):
        return False
    if (said := describe(text)).concepts == {"operator"} and not said.name:
        return not is_person  # who may be called just "Technician"
    return bool(subjects(text, layout) or _ENDS_LIKE_A_LABEL.fullmatch(text))


def _is_own(label: str, layout: Layout) -> bool:
    return bool(describe(label).concepts & {"instrument", *layout.nouns})


def _agreed(name: str, values: set[str]) -> str:
    if len(values) > 1 and name in _STEADY and all(values):
        figures = sorted(map(Decimal, values))
        return f"{statistics.mean(figures):.2f}" * (figures[-1] - figures[0] <= _STEADY[name])
    return min(values) if len(values) == 1 else ""


def _stated(lines: Sequence[Line], layout: Layout) -> Iterator[tuple[str, list[str]]]:
    """Yield labels with the values beside them, or under them if a row has only labels."""
    for (number, cells), (next_number, under) in pairwise([*lines, (0, [])]):
        labels = [x for x in cells if x and ":" not in x and not re.search(r"\d", x)]
        is_heading = len(labels) == sum(map(bool, cells)) and next_number == number + 1
        if is_heading and sum(bool(subjects(x, layout)) for x in labels) > max(1, len(labels) / 2):
            yield from ((x, [y]) for x, y in zip(cells, under, strict=False) if x)
            continue
        pairs, text = list(_pairs(cells, layout)), " ".join(cells)
        named = {name for label, values in pairs if values for name in subjects(label, layout)}
        named |= {"air_temp_c"} if any(describe(x).concepts == {"air"} for x, _ in pairs) else set()
        named |= {"water_temp_c"} if "air_temp_c" in named else set()
        labelled = describe(re.sub(_UNLABELLED["Pressure"], "", text)).concepts
        is_bare = not labelled & {"derived", "pressure", "summary"}
        if is_bare and re.search(_UNLABELLED["Pressure"], text):
            # In "Conditions: 21 °C, 990 hPa, 45 % RH", the units say what each value is.
            rest = (x for x in _UNLABELLED if named.isdisjoint(subjects(x, layout)))
            pairs += [(x, re.findall(_UNLABELLED[x], text)) for x in rest]
        yield from pairs


def _pairs(cells: list[str], layout: Layout) -> Iterator[tuple[str, list[str]]]:
    """Yield each label with its value, or with one value for each column of a wide table."""
    rest = [x for cell in cells for x in _BETWEEN.split(cell[:400].lstrip("# ")) if x][:40]
    while rest:
        text = rest.pop(0)
        found = _PAIR.fullmatch(text)
        if found and re.fullmatch(r"[^\W\d]+ [\d.,]+ ?°[CF]", found[2] or ""):
            rest.insert(0, found[2])  # as in "Conditions: water 21 °C"
        elif found:
            # A decimal comma may have cut "21,3 °C" in two.
            is_cut = rest and text[-1].isdigit() and re.fullmatch(r"\d+ ?\D*", rest[0])
            unit = f" {rest[0]}" if rest and joined(rest[0]) in units.EVERY else ""
            yield found[1], [(found[2] or found[3]) + (f",{rest[0]}" if is_cut else unit)]
        elif not rest or rest[0].endswith(":") or subjects(rest[0], layout):
            yield text, []
        elif rest[1:] and joined(rest[1]) in units.EVERY:
            yield text, [f"{rest[0]} {rest[1]}"]
        else:
            yield text, rest[:] if all(each[0].isdigit() for each in rest) else rest[:1]
            del rest[: bool(subjects(text, layout))]  # "Operator 1" is then a value, not a pair


def _value(name: str, label: Column, text: str) -> str:
    with suppress(BadInput):
        if not units.suffix_of(name):
            return text
        return read_quantity(name, label, re.sub(_BESIDE_A_VALUE, "", text), "", None)
    return ""
