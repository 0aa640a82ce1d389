"""`gravibox limits`."""

from typing import TYPE_CHECKING, TypedDict

import click

from gravibox.cli.options import Location, json_option, location_options
from gravibox.cli.output import print_json
from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted, suggestion
from gravicore.limit_tables import METER_PLANS, METER_TABLES, VOLUME_TABLES
from gravicore.shapes.tables import MeterPlan, MeterTable, SizeRow, VolumeTable

if TYPE_CHECKING:
    from gravibox.settings.own_plans import OwnPlan

_CAUTION = "No standard was read in the original: check a table against your copy before use."
_OF_A_PLAN = ["Flow", "Rate", "Band", "Quantity", "Runs", "Accuracy (%)", "Weight"]


class Described(TypedDict):
    name: str
    standard: str
    status: str
    procedures: list[str]
    columns: list[str]
    rows: list[list[str]]


@click.command()
@click.argument("name", required=False)
@json_option
@location_options
def limits(name: str | None, as_json: bool, where: Location) -> None:
    """List the shipped limit tables and the meters' test plans, or show the one called NAME."""
    described = {key: _described(key, x) for key, x in (VOLUME_TABLES | METER_TABLES).items()}
    described |= {key: _shipped_plan(key, each) for key, each in METER_PLANS.items()}
    if where.data.is_dir() or where.url:
        described |= {x["name"].lower(): _own_plan(x) for x in where.settings().plans}
    if name is not None and name.lower() not in described:
        raise BadInput(f"no limit table or test plan {quoted(name)}{suggestion(name, described)}")
    if as_json:
        print_json(described[name.lower()] if name else list(described.values()))
        return
    from rich.console import Console

    from gravibox.report.terminal import table

    console = Console(highlight=False, markup=False)
    if name:
        found = described[name.lower()]
        console.print(f"{found['standard']}\nFor: {', '.join(found['procedures'])}")
        console.print(f"Status: {found['status']}\n")
        console.print(table(found["columns"], found["rows"], range(3)))
        if found["columns"] == _OF_A_PLAN:
            console.print("\nAccuracy is per cent registration: 100 plus the error.")
            if found["status"] != "user":
                console.print("The band of ±10 % is our own choice: no source gives one.")
        elif name.lower() in METER_TABLES:
            console.print(*_meter_rules(METER_TABLES[name.lower()]), sep="\n")
    else:
        rows = [(each["name"], each["standard"], each["status"]) for each in described.values()]
        console.print(table(["Name", "Standard", "Status"], rows))
    console.print("\n" + _CAUTION)


def _described(name: str, table: VolumeTable | MeterTable) -> Described:
    if "procedures" in table:
        unit = "% of nominal" if table.get("percent") else table["unit"]
        kind = "Nominal / division" if "division" in table["rows"][0] else "Nominal"
        columns = [f"{kind} ({table['unit']})", f"Error (± {unit})", f"Random error ({unit})"]
        rows = [[_size(x), x["mpe"], x.get("sd", "")] for x in table["rows"]]
        procedures, width = table["procedures"], 3 if rows[0][2] else 2
    else:
        columns = ["Flow", "Limit (%)", "Limit above 30 °C (%)"]
        rows = [
            [x["flow"], x["mpe_pct"], x.get("hot_mpe_pct", x["mpe_pct"])] for x in table["rows"]
        ]
        procedures, width = ["meter"], 3
        for row, x in zip(rows, table["rows"], strict=True):
            if "mpe_under_pct" in x:
                row[1:] = [f"+{x['mpe_pct']}, -{x['mpe_under_pct']}"] * 2
    return {
        "name": name,
        "standard": table["standard"],
        "status": table["status"],
        "procedures": procedures,
        "columns": columns[:width],
        "rows": [row[:width] for row in rows],
    }


def _plan(name: str, standard: str, status: str, rows: list[list[str]]) -> Described:
    return Described(
        name=name,
        standard=standard,
        status=status,
        procedures=["meter"],
        columns=_OF_A_PLAN,
        rows=rows,
    )


def _shipped_plan(name: str, plan: MeterPlan) -> Described:
    rows = [
        [
            *(x["flow"], f"{x['gpm']} gpm"),
            f"±{100 * float(x['band'][1]) - 100:.0f} %" if "band" in x else "highest available",
            *(f"{x['gal']} gal or {int(x['gal']) / 10:g} ft³", "1"),
            f"{100 + float(x['lower_pct']):g} to {100 + float(x['upper_pct']):g}",
            x["weight"],
        ]
        for x in plan["flows"]
    ]
    return _plan(name, plan["standard"], plan["status"], rows)


def _own_plan(plan: "OwnPlan") -> Described:
    rows = []
    for x in plan["flows"]:
        ends = (("from", "lowest_rate"), ("up to", "highest_rate"))
        band = " ".join(f"{word} {x[key]}" for word, key in ends if key in x) or "highest available"
        row = [x["flow"], x["rate"], band, x["quantity"], x.get("runs", 1)]
        row += [f"{x['lowest_pct']} to {x['highest_pct']}", x.get("weight", 1)]
        rows.append(list(map(str, row)))
    return _plan(plan["name"], plan.get("source", "The laboratory's own plan"), "user", rows)


def _meter_rules(table: MeterTable) -> list[str]:
    lines = ["\nThe error is the indicated volume less the reference, divided by the reference."]
    if table.get("one_sign"):
        lines.append("If all errors have one sign, one must be within half its limit.")
    for size in table.get("flows_gpm", []):
        lines.append(f"Q1, Q2 and Q3 at {size['inches']} inch: {', '.join(size['flows'])} gpm")
    return lines


def _size(row: SizeRow) -> str:
    if "size" in row:
        return row["size"] + (" / " + row["division"] if "division" in row else "")
    return "up to " + row["up_to"] if "up_to" in row else "larger"
