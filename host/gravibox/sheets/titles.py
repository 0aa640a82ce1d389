"""Reading the text around a table for conditions, volumes, instrument, operator and date."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from gravibox.common.errors import BadInput
from gravibox.sheets import units
from gravibox.sheets.columns import Column, Layout, joined
from gravibox.sheets.grid import Line
from gravibox.sheets.matching import Marks
from gravibox.sheets.values import read_quantity
from gravibox.sheets.vocabulary import describe

CONDITIONS = ("water_temp_c", "air_temp_c", "pressure_hpa", "humidity_pct")

_STATED = (*CONDITIONS, "nominal_ml", "instrument", "operator", "date")
_OF_A_POINT = {"volume", "test", "setting", "point", "mass", "reading", "state", "count"}
_PAIR = re.compile(r"([^\d:=]+?(?:h2o[^\d:=]*)?)\s*(?:[:=]\s*(\S.*)|(\d.*))", re.IGNORECASE)


def marks_of(titles: Sequence[Line]) -> Marks:
    """Return the test volume, channel and phase from titles that say nothing else."""
    found: Marks = {}
    for _, cells in titles:
        said = describe(" ".join(cells).strip("# "))
        if said.concepts <= _OF_A_POINT and not (said.name or said.index):
            found |= said.marks
    return found


def facts_of(above: Sequence[Line], below: Sequence[Line], layout: Layout) -> dict[str, str]:
    """Return the values that the text states without contradicting itself.

    A date below the table is ignored, because it usually belongs to a signature.
    """
    found: dict[str, dict[int, set[str]]] = {}
    for line in (*above, *below):
        for label, values in _pairs(line[1]):
            said = describe(label)
            for name in set(_STATED) & set(layout.names):
                rank = None if said.name or said.index else layout.rank(name, said)
                if rank is not None and (name != "date" or line in above):
                    own = {_value(name, Column(0, label, said.unit), each) for each in values}
                    found.setdefault(name, {}).setdefault(rank, set()).update(own)
    best = {name: ranks[min(ranks)] for name, ranks in found.items()}
    # Beside a pressure or a humidity, a bare "Temperature" may well be the room's.
    is_bare = 0 not in found.get("water_temp_c", {})
    if is_bare and "air_temp_c" not in best and best.keys() & {"pressure_hpa", "humidity_pct"}:
        best.pop("water_temp_c", None)
    return {name: min(values) for name, values in best.items() if len(values) == 1 and min(values)}


def _pairs(cells: list[str]) -> Iterator[tuple[str, list[str]]]:
    """Yield each label with its value, or with one value for each column of a wide table."""
    texts = [text for cell in cells if (text := cell.lstrip("# "))][:40]
    for at, text in enumerate(texts):
        rest = texts[at + 1 :]
        if found := _PAIR.fullmatch(text):
            # A decimal comma may have cut "21,3 °C" in two.
            is_cut = rest and text[-1].isdigit() and re.fullmatch(r"\d+ ?\D*", rest[0])
            yield found[1], [(found[2] or found[3]) + (f",{rest[0]}" if is_cut else "")]
        elif rest[1:] and joined(rest[1]) in units.EVERY:
            yield text, [f"{rest[0]} {rest[1]}"]
        elif rest and not rest[0].endswith(":"):
            numbers = [each for each in rest if each[0].isdigit()]
            yield text, rest if numbers == rest else rest[:1]


def _value(name: str, label: Column, text: str) -> str:
    """Return a stated value, or "" if it is unreadable, which makes `facts_of` drop the fact."""
    if not units.suffix_of(name):
        return text if any(map(str.isalnum, text)) else ""
    with suppress(BadInput):
        return read_quantity(name, label, text, "", None)
    return ""
