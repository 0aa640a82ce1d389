"""The export for people: a row for each test point, in words and in the instrument's unit."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import BinaryIO

from gravibox.common.errors import BadInput
from gravibox.records.model import points_of
from gravibox.report import customary, formats, summaries
from gravibox.report.export.records import Selection
from gravibox.report.export.sheets import Cell, write_table
from gravibox.store import Store, review
from gravibox.store.model import Summary
from gravicore.shapes.record import GroupParams, Result

HEADERS = (
    *("Instrument", "Customer", "Description", "Serial number", "Date (UTC)", "Certificate"),
    *("Overall verdict", "Review", "Test point", "Quantity", "Result", "Expanded uncertainty"),
    *("Error", "Lowest error allowed", "Highest error allowed", "Standard deviation", "Unit"),
    *("Verdict at this point", "To note", "Procedure", "Operator", "Record"),
)


def write_readable(
    selection: Selection, file: BinaryIO, kind: str, customer_of: Callable[[Summary], str]
) -> None:
    if kind not in ("csv", "xlsx"):
        raise BadInput("the export for people is a CSV file or a workbook")
    write_table(file, kind, HEADERS, _rows(selection, customer_of))


def _rows(selection: Selection, customer_of: Callable[[Summary], str]) -> Iterator[list[Cell]]:
    for stored, state in selection:
        if (record := selection.store.summary(stored.record.id)) is None:
            continue
        number, overall = certificate_of(selection.store, record)
        head = [record.instrument, customer_of(record), record.description, record.serial]
        head += [day_of(record), number, overall, formats.words(state)]
        tail = [to_note(record), formats.procedure(record.procedure), record.operator, record.id]
        size = stored.record.setup["instrument"].get("nominal_ml"), summaries.is_small(record)
        judged = points_of(stored.record.groups)
        points = [_point(params, x, *size) for params, x in judged if x["main"] in x["estimates"]]
        for cells in points or [[None] * 10]:
            yield [*head, *cells, *tail]


def day_of(record: Summary) -> str:
    return record.utc[:10] if record.clock_trusted else "clock not set"


def to_note(record: Summary) -> str:
    notes = [
        *summaries.beside_verdict(record, 5),
        *map(formats.warning, summaries.warnings(record)),
    ]
    return "; ".join(notes + ["Simulated"] * (record.origin == "simulated"))


def certificate_of(store: Store, record: Summary) -> tuple[str, str]:
    """The number of the certificate in force, and the verdicts that the record shows with it."""
    said = "; ".join(words for _, words in summaries.verdicts(record))
    if record.review == "void":
        return "", "Void"
    own = review.state(store, record.id)
    shown_on = review.state(store, own.as_left) if own.as_left else own
    if other := store.summary(own.as_found or own.as_left or ""):
        pair = [formats.words(summaries.outcome(each)) for each in (other, record)]
        said = "As found: {}; As left: {}".format(*(pair if own.as_found else pair[::-1]))
    return shown_on.number(shown_on.approval) if shown_on.approval else "", said


def _point(params: GroupParams, result: Result, nominal_ml: str | None, small: bool) -> list[Cell]:
    key, values = result["main"], {**(params.get("limit") or {}), **result["values"]}
    suffix = "pct" if key == "error_pct" else "ml"
    unit, scale = formats.unit(key, small), Decimal(1)
    if key == "volume_ml" and nominal_ml and (own := customary.entered(key, Decimal(nominal_ml))):
        unit, scale, small = own[1], own[0] / Decimal(nominal_ml), False
    expanded = result["estimates"][key]["U"]

    def figure(value: object, sign: int = 1) -> Decimal | None:
        """Rounded to the same place as the uncertainty."""
        if formats.number(value) is None:
            return None
        pair = (f"{scale * Decimal(str(each)):.15f}" for each in (value, expanded))
        return sign * Decimal(formats.estimate(key, next(pair), next(pair), small).value)

    over = values.get(f"mpe_{suffix}")
    scatter = (x for name, x in values.items() if name[:3] == "sd_" and key.endswith(name[2:]))
    return [
        formats.label(params["label"]),
        formats.name(key),
        *map(figure, (result["estimates"][key]["value"], expanded, values.get(f"error_{suffix}"))),
        figure(values.get(f"mpe_under_{suffix}", over), -1),
        *map(figure, (over, next(scatter, None))),
        unit,
        formats.words(result["verdict"]),
    ]
