"""What a file says about one water meter: its plan, size, account, reason and register's unit."""

import re
import unicodedata
from collections.abc import Sequence
from fractions import Fraction
from typing import Literal, cast

from gravibox.calculate.cells import REGISTERS, names_oiml_flows
from gravibox.calculate.request import Entries, Request
from gravibox.common.errors import BadInput, Question
from gravibox.common.wording import argument, listed, quoted
from gravibox.settings import keys_of
from gravibox.settings.lab import OF_A_SLIP
from gravibox.settings.own_plans import OIML, SET_BY_A_PLAN
from gravibox.settings.values import clean
from gravibox.sheets import units
from gravibox.sheets.columns import ignoring
from gravibox.sheets.table import FoundTable, Row
from gravibox.sheets.values import Converted
from gravicore.limit_tables import METER_PLANS

BY_SIZE = "awwa"  # in place of a plan: the shipped one for each meter's size

_UNITS: tuple[Literal["gal", "ft3", "m3"], ...] = ("gal", "ft3", "m3")
_BORES_MM = ("15", "20", "25", "40", "50", "80", "100", "150")  # in the order of the shipped plans
# What a spreadsheet makes of a typed 5/8 or 3/4, with the month or the day first
_AS_DATES = {
    "5/8": r"\d{4}-(05-08|08-05).*|0?8.may|may.0?8|0?5.aug|aug.0?5",
    "3/4": r"\d{4}-(03-04|04-03).*|0?4.mar|mar.0?4|0?3.apr|apr.0?3",
}


def take(table: FoundTable, rows: Sequence[Row], entries: Entries, request: Request) -> list[str]:
    """Add the file's words to the meter's settings, and settle its plan. Return notes."""
    meter, notes = cast(dict[str, object], entries.instrument), []
    for key in (*OF_A_SLIP, "plan"):
        said, known = _said(table, rows, key), str(meter.get(key, ""))
        if not said or said.casefold() == known.casefold():
            continue
        if key == "plan" and request.settings.get(key):
            leave = (
                {ignoring([table.columns[key]]): f"{known} is right"}
                if key in table.columns
                else {}
            )
            raise Question(f"the file names the plan {quoted(said)}, but {known} was chosen", leave)
        if key not in request.settings:
            for other in (
                ("flows", *SET_BY_A_PLAN) if key == "plan" and said.lower() != OIML else ()
            ):
                if other not in request.settings:
                    meter.pop(other, None)
            meter[key] = said
        if known:
            other = said if key in request.settings else known
            notes.append(f"the {key} is taken as {quoted(meter[key])}, not {quoted(other)}")
    _settle_plan(table, rows, entries, request)
    if "plan" in meter:
        shown = (row.values.get(key) for row in rows for key in REGISTERS)
        unit = next((x.unit if isinstance(x, Converted) else "l" for x in shown if x), None)
        if unit:
            own = next((x for x in _UNITS if units.are_same(x, unit)), "L")
            meter.setdefault("register_unit", own)
    return notes


def _said(table: FoundTable, rows: Sequence[Row], key: str) -> str:
    """Return what a meter's rows say, or else the text around the table."""
    cells = {row.values[key].casefold(): row.values[key] for row in rows if key in row.values}
    if len(cells) > 1:
        cause = f"the rows of one meter differ in their {key}: {listed(cells.values())}"
        raise Question(cause, {ignoring([table.columns[key]]): "the column may be left out"})
    is_its_own = key != "account" or len(table.groups()) == 1
    text = next(iter(cells.values()), table.facts.get(key, "") * is_its_own)
    for size, pattern in _AS_DATES.items() if key == "size" else ():
        text = size if re.fullmatch(pattern, text.casefold()) else text
    return str(clean({key: text}, keys_of("instrument")).get(key, ""))


def _settle_plan(
    table: FoundTable, rows: Sequence[Row], entries: Entries, request: Request
) -> None:
    meter, own = entries.instrument, {x["name"].casefold(): x["name"] for x in request.lab.plans}
    name, size = meter.get("plan", "").casefold(), meter.get("size", "")
    fitting = _plan_for(size)
    if name == OIML:
        del meter["plan"]
    elif name in own or "flows" in meter:
        meter["plan"] = own.get(name, meter.get("plan", "own"))
    elif name == BY_SIZE:
        if not fitting:
            told = f"no shipped plan is for the size {quoted(size)}" if size else "it has no size"
            raise BadInput(f"{told}, so its plan must be named")
        meter["plan"] = fitting
    elif name in METER_PLANS and fitting != name and re.search(r"[\d¼-¾⅛-⅞]", size):
        inches = METER_PLANS[name]["inches"]
        leave = f" {ignoring([table.columns['plan']])}" if "plan" in table.columns else ""
        raise Question(
            f"the meter's size is {quoted(size)}, but the plan {name} is for {inches} inch",
            {
                f"--set plan={BY_SIZE}{leave}": "each meter gets AWWA's plan for its size",
                f"--set {argument(f'size={inches}')}": f"every meter is {inches} inch",
            },
        )
    elif not name and not names_oiml_flows(rows):
        answers = {f"--set plan={BY_SIZE}": "AWWA's plan for each meter's size applies"}
        if not fitting:
            inches_of = {x: plan["inches"] for x, plan in METER_PLANS.items() if x not in own}
            answers = {f"--set plan={x}": f"it is AWWA's, {y} inch" for x, y in inches_of.items()}
        answers |= {f"--set {argument(f'plan={x}')}": f"it is {quoted(x)}" for x in own.values()}
        flows = listed(dict.fromkeys(x.values["flow"] for x in rows if "flow" in x.values))
        raise Question(
            f"the flows are {flows}, not Q1, Q2 and Q3, so a test plan is needed", answers
        )


def _plan_for(size: str) -> str:
    """Return the shipped plan for a size such as 5/8 x 3/4", 1½, 1.5 in or DN 20, or ""."""
    text = unicodedata.normalize("NFKC", re.sub("[¼-¾⅛-⅞]", r" \g<0>", size)).replace("⁄", "/")
    found = re.match(
        r"[^\d.]*(?:(\d)[ -]+(?=\d/))?(\d{1,3}(?:/[1-9]|[.,]\d{1,3})?|\.\d{1,3})", text
    )
    if not found:
        return ""
    inches = int(found[1] or 0) + Fraction(found[2].replace(",", "."))
    for (name, plan), bore_mm in zip(METER_PLANS.items(), _BORES_MM, strict=True):
        if inches in (sum(map(Fraction, plan["inches"].split())), int(bore_mm)):
            return name
    return ""
