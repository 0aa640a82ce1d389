"""`gravibox limits`."""

from typing import TypedDict

import click

from gravibox.cli.options import json_option
from gravibox.cli.output import print_json
from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted, suggestion
from gravicore.limit_tables import METER_TABLES, VOLUME_TABLES
from gravicore.shapes.tables import MeterTable, SizeRow, VolumeTable

_CAUTION = "No standard was read in the original: check a table against your copy before use."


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
def limits(name: str | None, as_json: bool) -> None:
    """List the shipped limit tables, or show the table NAME."""
    described = {key: _described(key, x) for key, x in (VOLUME_TABLES | METER_TABLES).items()}
    if name is not None and name.lower() not in described:
        raise BadInput(f"no limit table {quoted(name)}{suggestion(name, described)}")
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
        if name.lower() in METER_TABLES:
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
