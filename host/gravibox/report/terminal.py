"""Records as terminal tables. Every cell is `Text`, so users' words are never markup."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from gravibox.records.model import Check, Record
from gravibox.report import accuracy, conformity, formats, incidents, lookback, summaries, tables
from gravibox.report.departures import PHASES
from gravibox.report.procedures import title_of
from gravibox.store.model import Event, Page
from gravibox.store.summary import phases_of

_VERDICT_WIDTH = 16
_GAP = 2  # between the columns of a table
_STYLES = {"Pass": "green", "Pass with departures": "yellow"}
_STYLES |= dict.fromkeys(["Conditional pass", "Conditional pass with departures"], "yellow")
_STYLES |= dict.fromkeys(["Fail", "Conditional fail", "Flagged"], "red")


def table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], numeric: Iterable[int] = ()
) -> Table:
    """Return a plain table with `numeric` columns aligned right. Cells wrap, losing no digit."""
    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    result.show_header, right = any(headings), set(numeric)
    if not result.show_header:
        result.box, result.padding = None, (0, 2)
    for index, heading in enumerate(headings):
        result.add_column(
            Text(heading), justify="right" if index in right else "left", overflow="fold"
        )
    for row in rows:
        result.add_row(*map(_cell, row))
    return result


def print_record(record: Record, check: Check, console: Console | None = None) -> None:
    """Print the box's and the host's result, one line for each estimate."""
    console = console or Console()
    _print_title(console, record)
    points, rows = tables.points(record, check), []
    for point in points:
        if not point.estimates:
            rows.append([point.label, "no result", "", "", ""])
        for index, estimate in enumerate(point.estimates):
            both = point.compared(estimate)
            verdict = formats.words(point.verdict and point.outcome)
            label, verdict = (estimate.name, "") if index else (point.label, verdict)
            rows.append([label, str(estimate.rounded), both.box, both.host, verdict])
    headings = ["Point", "Result ± U", "Box", "Host"]
    headings += ["Verdict"] if any(point.verdict for point in points) else []
    # A plan's flows are listed with the outcome.
    if rows and not ("plan" in record.setup["instrument"] and record.complete and check.agree):
        console.print(table(headings, [row[: len(headings)] for row in rows], (1, 2, 3)))
    print_outcome(console, record, check)


def print_full_record(record: Record, check: Check, console: Console | None = None) -> None:
    """Print a whole record: setup, readings, results, budgets, and box against host."""
    console = console or Console()
    _print_title(console, record)
    console.print(table(["", ""], tables.facts(record)))
    for title, rows in tables.setup_sections(record):
        console.print(Text("\n" + title, "bold"), table(["", ""], rows))
    for point in tables.points(record, check):
        print_point(console, point)
    console.print()
    for note in record.notes:
        console.print(Text(f"Note, {formats.time(note['utc'])}: {formats.text(note['text'])}"))
    print_outcome(console, record, check)


def print_point(console: Console, point: tables.Point) -> None:
    console.print()
    console.rule(Text(point.label, "bold"), align="left", style="dim")
    rows = [[row.cells[0] + _mark(row), *row.cells[1:]] for row in point.readings]
    _print_figures(console, point.headings, rows, named_by=2)
    for row in point.readings:
        if row.rejection is not None:
            console.print(Text(f"✗ {row.cells[0]} was rejected: {row.rejection}\n", "yellow"))
        elif row.doubt and not row.restated:
            console.print(Text(f"? {row.cells[0]} is unexplained: {row.doubt}\n", "yellow"))
    if any(row.restated for row in point.readings):
        console.print(Text("~ was restated: a later reading replaces it\n", "dim"))
    if not point.estimates:
        console.print("The run ended before this point had a result.")
        return
    _print_figures(console, *point.repeats, named_by=1)
    for estimate in point.estimates:
        line = f"{estimate.name}: {estimate.rounded} (k = {estimate.k}, ν = {estimate.dof})"
        budget = [(part.name, part.u, f"{part.share_pct:.1f} %") for part in estimate.budget]
        headings = ["Source", f"u ({estimate.rounded.unit or '1'})", "Share"]
        console.print(Text(line, "bold"), table(headings, budget, (1, 2)), "")
    limit = [(f"Limit: {name.lower()}", value) for name, value in point.limit]
    verdict = [("Verdict", formats.words(point.outcome))] if point.verdict else []
    console.print(table(["", ""], point.values + limit + verdict), "")
    console.print(table(["Quantity", "Box", "Host", "Rel. diff."], point.comparison, (1, 2, 3)))


def _mark(row: tables.Reading) -> str:
    if row.rejection is not None:
        return " ✗"
    return " ~" if row.restated else " ?" if row.doubt else ""


def _print_figures(
    console: Console, headings: list[str], rows: list[list[str]], named_by: int
) -> None:
    """Print rows as several tables if one is too wide, repeating the first `named_by` columns."""
    headings = [each.replace(" (", "\n(") for each in headings]
    widths = [
        _GAP + max(cell_len(line) for cell in column for line in cell.split("\n"))
        for column in zip(headings, *rows, strict=True)
    ]
    room, parts = console.width + _GAP - sum(widths[:named_by]), list[list[int]]()
    for column in range(named_by, len(headings)):
        if not parts or sum(widths[i] for i in (*parts[-1], column)) > room:
            parts.append([])
        parts[-1].append(column)
    for part in parts:
        shown = [*range(named_by), *part]
        filled = [[row[i] for i in shown] for row in rows if any(row[i] for i in part)]
        console.print(table([headings[i] for i in shown], filled, range(named_by, len(shown))), "")


def _print_title(console: Console, record: Record) -> None:
    instrument = formats.text(record.setup["instrument"]["id"])
    title = f"{title_of(record.procedure, record.setup['instrument'])}: {instrument}"
    console.print(Text.assemble((title, "bold"), (f"  {record.id}", "dim")))


def print_outcome(console: Console, record: Record, check: Check) -> None:
    for own in accuracy.tables(record) if check.agree else ():
        outcomes = [formats.words(each or None) for each in own.outcomes]
        # The quantity of water is left out, for the table to fit 80 columns.
        rows = [[*x[:2], *x[3:], said] for x, said in zip(own.rows, outcomes, strict=True)]
        headings = [x.replace(" (", "\n(") for x in own.headings[:2] + own.headings[3:]]
        if own.title:
            console.print(Text(own.title, "bold"))
        console.print(table(headings, rows, range(1, 6)))
        console.print(Text(own.weighted + "\n"))
    phases = phases_of(record) if check.agree else ()
    for each in phases:
        verdict = formats.words(formats.outcome(each.verdict, each.departures))
        lead = PHASES[each.phase] if phases[1:] else "Verdict" * bool(each.verdict)
        console.print(Text(f"{lead}: {verdict}" if lead else verdict, "bold"))
    if record.is_check:
        console.print("This is a routine check, not a calibration.")
    if not record.complete:
        console.print(Text(f"The run was {record.end['status']}.", "yellow"))
    for line in conformity.lines(record) if check.agree else ():
        console.print(Text(line))
    for sentence in incidents.sentences(record):
        console.print(Text(sentence, "yellow"))
    told = {*conformity.TOLD, *(code for each in phases for code in each.departures)}
    for code in record.warnings:
        if code not in told or not (check.agree and record.complete):
            console.print(Text(f"Warning: {formats.warning(code)}", "yellow"))
    if check.agree and any(group.result for group in record.groups):
        console.print(Text("Box and host agree.", "green"))
    elif not check.agree:
        console.print(Text("Box and host DISAGREE:", "bold red"))
        for problem in check.problems:
            console.print(Text(f"  {formats.text(problem)}", "red"))


def print_difference(found: lookback.Difference) -> None:
    console = Console()
    console.print(Text(lookback.headline(found), "red" if found["verdict_differs"] else "yellow"))
    for reason in found["reasons"]:
        console.print(Text(formats.text(reason)))
    if found["points"]:
        console.print(table(["Point", "As stored", "Today"], lookback.rows(found)))


def print_events(events: Iterable[Event], with_subject: bool = False) -> None:
    """Print entries of the audit trail, each with its reason and changes below it."""
    console = Console()
    for event in events:
        what = f"{event.action} {event.subject}" if with_subject else event.action
        head = Text.assemble((formats.time(event.utc), "dim"), "  ", (formats.text(what), "bold"))
        console.print(head, soft_wrap=True)
        for line in (f"{event.name}: {event.reason}", *summaries.changes(event)):
            console.print(Padding(Text(formats.text(line)), (0, 0, 0, 2), expand=False))


def print_list(page: Page) -> None:
    """Print a page of records, on two lines or more each so that ids fit in 80 columns."""
    console = Console()
    if not page.items:
        console.print("No records found.")
        return
    listing = table(["Record", "Instrument, result ± U", "Verdict"], [])
    listing.columns[0].no_wrap, listing.columns[2].max_width = True, _VERDICT_WIDTH
    for each in page.items:
        when = formats.minute(each.utc) if each.clock_trusted else "clock not set"
        origin = "" if each.origin == "box" else f", {each.origin}"
        cells = [
            (each.id, when + origin),
            (f"{each.instrument} ({each.procedure})", summaries.result(each)),
        ]
        row = [Text.assemble(_cell(top), "\n", (formats.text(low), "dim")) for top, low in cells]
        verdicts = [_cell(said) for _, said in summaries.verdicts(each)]
        row.append(Text("\n").join([*verdicts, Text(each.review, "dim")]))
        if customer := each.addressee or each.customer:
            row[1].append("\n" + formats.text(customer), "dim")
        warnings = [f"Warning: {formats.warning(code)}" for code in summaries.warnings(each)]
        for line in summaries.beside_verdict(each) + [*map(formats.text, warnings)]:
            row[1].append("\n" + line, "yellow")
        listing.add_row(*row)
    console.print(listing)
    if page.total > len(page.items):
        console.print(Text(f"The newest {len(page.items)} of {page.total}; --limit shows more."))


def _cell(content: str) -> Text:
    return Text(formats.text(content), _STYLES.get(content, ""))
