"""Finding weighings outside the table, by how their figures look and not by their labels."""

import re
import statistics
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from gravibox.common.errors import Question
from gravibox.common.wording import argument, listed, quoted
from gravibox.sheets import numbers
from gravibox.sheets.body import Body
from gravibox.sheets.grid import Grid, Line
from gravibox.sheets.vocabulary import describe

Run = list[tuple[int, Decimal]]  # figures, each with its row

# A label with one of these meanings shows that its figures are not weighings.
_EXPLAINED = {"derived", "summary", "extreme", "temp", "pressure", "humidity", "span", "time"}
_EXPLAINED |= {"date", "nominal", "setting", "duration"}
_MOST_Z = Decimal("1.006")  # the most mL that 1 g of water is taken to fill


def check(body: Body, text: Sequence[Line], others: Iterable[Grid], skip: Sequence[int]) -> None:
    """Ask about a series of weighings in the `text` around the table, or on another sheet."""
    loaded, grid = body.header.match.loaded, body.header.grid
    sample = body.readings[:100]
    own = [x for _, row in sample for each in loaded if (x := numbers.roughly(each.cell(row)))]
    if not own:
        return
    beyond = [(at, row[body.header.width :]) for at, row in sample]
    found = [*_series([_not_under_masses(x, body) for x in text if x[0] not in skip], own)]
    found += [x for line in beyond if line[0] not in skip for x in _series([line], own)]
    if found:
        rows, figures = found[0]
        raise Question(
            f"the figures {listed(map(str, figures), 3)} in {grid.line} {rows[0]} look like more "
            "weighings; to use them, move them into the table",
            {" ".join(f"--skip-row {x}" for x in rows): "they may be left out"},
        )
    for other in others:
        for _, figures in _series(other.head, own):
            raise Question(
                f"the figures {listed(map(str, figures), 3)} in sheet {quoted(other.sheet)} look "
                "like more weighings; to use them, head them with a mass and its unit",
                {f"--sheet {argument(grid.sheet)}": "the other sheets may be left out"},
            )


def _not_under_masses(line: Line, body: Body) -> Line:
    """Blank a figure right under the masses: `calculate.leftovers` judges it with its row."""
    (number, cells), header = line, body.header
    if number < header.top or header.grid.line != "row":
        return line
    masses = {each.index for each in header.match.loaded}
    return number, ["" if at in masses and " " not in x else x for at, x in enumerate(cells)]


def is_converted(figures: Sequence[float | Decimal], own: Sequence[float | Decimal]) -> bool:
    """Whether the figures are the table's own masses again, or their volumes."""
    return all(0.9995 < float(x) / float(y) < _MOST_Z for x, y in zip(figures, own, strict=False))


def _series(lines: Sequence[Line], own: list[Decimal]) -> Iterator[tuple[list[int], list[Decimal]]]:
    """Yield each row's and each column's figures that scatter like weighings, with their rows."""
    usual = statistics.median(own)
    runs: dict[tuple[str, int], Run] = {}
    heads: dict[int, str] = {}
    for number, cells in lines:
        words = [(at, x) for at, x in enumerate(cells) if x and not numbers.looks_like("_g", x)]
        is_plain = not any(_explains(text) for _, text in words[:3])
        for index, cell in enumerate(cells) if is_plain else ():
            is_headed = numbers.looks_numeric(cell) and _explains(heads.get(index, ""))
            for value in _figures(cell) if not is_headed else ():
                if len(value.as_tuple().digits) > 3 and value % 1 and 0.05 < value / usual < 20:
                    runs.setdefault(("row", number), []).append((number, value))
                    runs.setdefault(("column", index), []).append((number, value))
        heads |= dict(words) if len(words) == sum(map(bool, cells)) else {}
    alike = list(map(_alike, runs.values()))
    looked_up = {at for run in alike if _is_a_table(run) for at, _ in run}
    for run in alike:
        rows, figures = sorted({at for at, _ in run}), [value for _, value in run]
        is_series = not is_converted(figures, own) if figures[2:] else _is_a_pair(figures, own)
        if is_series and len(set(figures)) > 1 and not looked_up.issuperset(rows):
            yield rows, figures


def _alike(run: Run) -> Run:
    middle = statistics.median_low(value for _, value in run)
    return [(at, value) for at, value in run if abs(value / middle - 1) < 0.1]


def _is_a_table(run: Run) -> bool:
    """Whether the figures only rise or only fall, as constants do with the temperature."""
    figures = [value for _, value in run]
    return len(figures) > 4 and sorted(figures) in (figures, figures[::-1])


def _is_a_pair(figures: list[Decimal], own: list[Decimal]) -> bool:
    """Whether two figures are like the table's own, and not limits or a check of the balance."""
    is_round = any(abs(x / Decimal(f"{x:.0e}") - 1) < Decimal("0.0005") for x in figures)
    is_near = abs(figures[0] / statistics.median(own) - 1) < 0.1
    return is_near and not is_round and max(figures) - min(figures) <= 2 * (max(own) - min(own))


def _figures(cell: str) -> list[Decimal]:
    if numbers.looks_like("_g", cell):
        return [value] if (value := numbers.roughly(cell)) else []
    found = re.findall(r"(?<![\w.,-])\d+[.,]\d+(?![\w-]|[.,]\d)", cell[:400])
    return [Decimal(each.replace(",", ".")) for each in found if found[1:]]


def _explains(label: str) -> bool:
    said = describe(label.partition(":")[0])
    return bool(said.concepts & _EXPLAINED or "volume" in said.concepts and not said.marks)
