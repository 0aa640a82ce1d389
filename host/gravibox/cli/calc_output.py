"""Printing what `z` and `calc` found."""

import json
from collections.abc import Iterable, Iterator

import click
from rich.console import Console
from rich.text import Text

from gravibox.calculate.calibration import Calibrations
from gravibox.calculate.result import Basis, Figures, Result
from gravibox.cli.output import print_json, tell
from gravibox.report import formats, tables
from gravibox.report.terminal import print_outcome, print_point, table

_MAX_NOTES = 40
_MOST_IN_FULL = 2000  # readings; a longer result is printed as plain lines
_NAMES = {
    "mean_ml": "Mean volume (mL)",
    "difference_g": "T − R at the filling (g)",
    "u_difference_g": "u(T − R) (g)",
}
_BASIS = ("water_model", "air_model", "weights_density_kg_m3", "gamma_per_k", "reference_temp_c")


def report(result: Result, as_json: bool, found: Calibrations | None = None) -> int:
    """Returns the exit status: 1 if box and host disagree."""
    print_notes(result.notes)
    is_long = _count(result.box) > _MOST_IN_FULL
    if as_json and is_long:
        click.echo(json.dumps(result.as_json(), allow_nan=False))  # indenting is ten times as slow
    elif as_json:
        print_json(result.as_json())
    elif is_long:
        _print_lines(_points(found) if found else _figures(result))
        _print_outcome(Console(highlight=False), result)
    elif found:
        print_calibrations(found)
    else:
        print_figures(result)
    return 0 if result.agree else 1


def _count(box: Figures[str]) -> int:
    own = len(box.get("volumes_ml", ())) + sum(each["n"] for each in box.get("points", ()))
    return own + sum(map(_count, box.get("groups", {}).values()))


def _print_lines(rows: Iterable[list[str]]) -> None:
    """A plain table, since laying out thousands of rows takes longer than calculating them."""
    columns = list(zip(*rows, strict=True))
    padded = [[cell.ljust(width) for cell in x] for x in columns if (width := max(map(len, x)))]
    click.echo("\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True)) + "\n")


def _figures(result: Result) -> Iterator[list[str]]:
    yield ["", "Quantity", "Box", "Host"]
    hosts = result.host.get("groups", {"": result.host})
    for label, box in result.box.get("groups", {"": result.box}).items():
        yield from ([formats.text(label), *row] for row in _rows(box, hosts[label]))


def _points(found: Calibrations) -> Iterator[list[str]]:
    yield ["Instrument", "Point", "Result (--json has the budgets)", "Verdict", "Of the whole"]
    for label, each in found.by_label.items():
        small, agree = formats.is_small(each.record), each.check.agree
        for group in each.record.groups:
            if result := group.result:
                main = result["estimates"][result["main"]]
                shown = formats.estimate(result["main"], main["value"], main["U"], small)
                own = formats.outcome(result["verdict"], each.record.departures)
                verdicts = [own if agree else "flagged", each.outcome]
                named = map(formats.text, (label, group.params["label"]))
                yield [*named, str(shown), *map(formats.words, verdicts)]


def print_notes(notes: list[str]) -> None:
    more = [f"and {len(notes) - _MAX_NOTES} more"] if notes[_MAX_NOTES:] else []
    for note in notes[:_MAX_NOTES] + more:
        tell(f"Note: {formats.text(note)}")


def print_figures(result: Result) -> None:
    console = Console(highlight=False)
    hosts = result.host.get("groups", {"": result.host})
    for label, box in result.box.get("groups", {"": result.box}).items():
        if label:
            console.rule(Text(formats.text(label), "bold"), align="left", style="dim")
        console.print(table(["Quantity", "Box", "Host"], _rows(box, hosts[label]), (1, 2)), "")
    if basis := _basis(next(iter(result.setup.get("groups", {"": result.setup}).values()))):
        console.print(table(["", ""], basis), "")
    _print_outcome(console, result)


def _print_outcome(console: Console, result: Result) -> None:
    for code in result.warnings:
        console.print(Text(f"Warning: {formats.warning(code)}", "yellow"))
    for problem in result.problems:
        console.print(Text(f"Box and host DISAGREE: {formats.text(problem)}", "red"))
    if result.agree:
        console.print(Text("Box and host agree.", "green"))


def _rows(box: Figures[str], host: Figures[float]) -> Iterable[list[str]]:
    """Each volume and each single figure, with the host's rounded to the box's decimals."""
    pairs = zip(box.get("volumes_ml", ()), host.get("volumes_ml", ()), strict=True)
    figures: list[tuple[str, str, object]] = [
        (f"Volume {n} (mL)", *pair) for n, pair in enumerate(pairs, 1)
    ]
    figures += [
        (_NAMES.get(key) or formats.heading(key), ours, host.get(key))
        for key, ours in box.items()
        if isinstance(ours, str)
    ]
    for name, ours, theirs in figures:
        yield [name, ours, f"{theirs:z.{len(ours.partition('.')[2])}f}"]


def _basis(setup: Basis) -> list[tuple[str, str]]:
    known = {**setup.get("method", {}), **setup.get("instrument", {})}
    shown = _BASIS if "instrument" in setup else _BASIS[:3]
    return formats.settings({key: known.get(key) for key in shown})


def print_calibrations(found: Calibrations) -> None:
    console = Console(highlight=False)
    every = found.by_label.values()
    is_brief = len(every) > 1 and all("plan" in x.record.setup["instrument"] for x in every)
    for index, each in enumerate(every):
        record = each.record
        name = record.setup["instrument"].get("id")
        title = formats.procedure(record.procedure) + (f": {formats.text(name)}" if name else "")
        console.print(Text("\n" * bool(index) + title, "bold"))
        if not is_brief:
            for point in tables.points(record, each.check):
                print_point(console, point)
            console.print()
        print_outcome(console, record, each.check)
    if is_brief:
        console.print("\nWith --json, each flow's uncertainty budget is printed too.")
