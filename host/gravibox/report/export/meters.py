"""The export for a meter shop: a row for each meter's test, in the shop's units."""

from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import BinaryIO

from gravibox.common.errors import BadInput
from gravibox.records.model import Record, points_of
from gravibox.report import accuracy, formats
from gravibox.report.export.readable import certificate_of, day_of, to_note
from gravibox.report.export.records import Selection
from gravibox.report.export.sheets import Cell, write_table
from gravibox.report.shop_units import ShopUnits
from gravibox.store import review
from gravibox.store.model import IN_DOUBT, Stored, Summary

_FIRST = (
    *("Meter", "Serial number", "Customer", "Account", "Size", "Reason for the test"),
    *("Date (UTC)", "Test plan", "Verdict", "Review", "Register before", "Register after"),
    *("Register's unit", "Rate's unit"),
)
_LAST = ("To note", "Certificate", "Operator", "Shared run", "Record")

Figures = dict[tuple[bool, bool, str], Cell]  # by whether as left, whether weighted, and title


def write_meters(
    selection: Selection,
    file: BinaryIO,
    kind: str,
    customer_of: Callable[[Summary], str],
    about: Callable[[Stored], Mapping[str, str]],
    joined: Callable[[tuple[Record, ...], review.Review], Record],
) -> None:
    """`about` gives a meter's account, size and reason, and `joined` two linked records as one."""
    if kind not in ("csv", "xlsx"):
        raise BadInput("the export of meters is a CSV file or a workbook")
    store, rows = selection.store, list[tuple[list[Cell], Figures, list[Cell]]]()
    for stored, state in selection:
        summary, standing = store.summary(stored.record.id), review.state(store, stored.record.id)
        if not summary or summary.procedure != "meter" or standing.as_left in selection.reviews:
            continue  # a linked record is in the row of the later one
        parts = [*filter(None, [store.get(standing.as_found or "")]), stored]
        record = joined(tuple(each.amended for each in parts), standing)
        meter, said = record.setup["instrument"], about(stored)
        shop, (number, verdict) = ShopUnits(meter), certificate_of(store, summary)
        is_sound = all(x.check.agree for x in parts) and state not in ("void", IN_DOUBT)
        read = [x["register_l"] for y in record.groups for x in y.accepted if "register_l" in x]
        head: list[Cell] = [summary.instrument, summary.serial, customer_of(summary)]
        head += [said.get("account"), said.get("size"), said.get("reason"), day_of(summary)]
        head += [meter.get("plan", "Q1, Q2 and Q3"), "In doubt" if state == IN_DOUBT else verdict]
        head += [formats.words(state)]
        head += [
            formats.number(shop.figure("register_l", x)) for x in read[:1] + read[-1:] or ["", ""]
        ]
        head += [shop.unit("register_l"), shop.unit("flow_l_h")]
        run = record.setup["shared"]["run"] if "shared" in record.setup else None
        notes = (to_note(store.summary(each.record.id) or summary) for each in parts)
        tail: list[Cell] = [
            "; ".join(dict.fromkeys(notes)),
            number,
            summary.operator,
            run,
            summary.id,
        ]
        rows.append((head, _figures(record, shop) if is_sound else {}, tail))
    keys = sorted(dict.fromkeys(key for _, own, _ in rows for key in own), key=lambda key: key[:2])
    phases = ("As found: ", "As left: ") if any(key[0] for key in keys) else ("", "")
    titles = [phases[is_left] + title for is_left, _, title in keys]
    cells = ([*head, *map(own.get, keys), *tail] for head, own, tail in rows)
    write_table(file, kind, [*_FIRST, *titles, *_LAST], cells)


def _figures(record: Record, shop: ShopUnits) -> Figures:
    found: Figures = {}
    every = accuracy.phases(record).items(), accuracy.tables(record), accuracy.of_record(record)
    for (phase, groups), table, figures in zip(*every, strict=True):
        is_left = phase == "as-left"
        for (params, result), outcome in zip(points_of(groups), table.outcomes, strict=True):
            figure, flow = accuracy.rounded(result), formats.words(params["flow"])
            own: dict[str, Cell] = {
                "rate": Decimal(shop.figure("flow_l_h", result["values"]["flow_l_h"])),
                "accuracy (%)": Decimal(figure.value),
                "U (%)": Decimal(figure.U),
                "verdict": formats.words(outcome) if outcome else None,
            }
            found |= {(is_left, False, f"{flow} {name}"): cell for name, cell in own.items()}
        if mean := figures["weighted"]:
            figure = formats.estimate("error_pct", mean["accuracy_pct"], mean["U"])
            found[is_left, True, "Weighted accuracy (%)"] = Decimal(figure.value)
            found[is_left, True, "Weighted U (%)"] = Decimal(figure.U)
            weights = (f"{flow} {share} %" for flow, share in mean["weights_pct"].items())
            found[is_left, True, "Weights"] = ", ".join(weights)
    return found
