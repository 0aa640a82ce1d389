"""The PDF's tables and charts of results."""

from itertools import groupby

from reportlab.lib.colors import Color
from reportlab.lib.units import mm
from reportlab.platypus import Flowable, KeepTogether, Spacer

from gravibox.report import formats, series
from gravibox.report.certificate import statements, typeset
from gravibox.report.certificate.figures import Figure, Point
from gravibox.report.certificate.model import Certificate
from gravibox.report.certificate.typeset import grid, text
from gravibox.report.conformity import Statement
from gravibox.report.formats import MISSING
from gravibox.report.tables import Estimate

_MAX_COLUMNS = 6
_REPEATS_A_ROW = 10
_WIDEST_NAME = 10  # a longer heading takes two lines
_DEPARTING = "-with-departures"
_COLOURS = {"pass": typeset.GREEN, "fail": typeset.RED}
_LEGEND = {
    "accuracy": "The accuracy is the per cent registration: 100 plus the error",
    "sd_": "s is the standard deviation of the n determinations",
    "cv_pct": "CV is s relative to the mean",
    "k_factor": "The K-factor is the pulses counted for each litre of reference volume",
    "mass_g": "The true mass is given for information, without an uncertainty",
    "empty_mass_g": "The conventional mass when empty is for information, without an uncertainty",
    "mpe_": "Limit is the largest permissible error, of either sign",
    "mpe_under": "Limit below, where it is given, applies to a negative error instead",
}


def colour_of(outcome: str) -> Color:
    return _COLOURS.get(outcome, typeset.AMBER)


def verdict_banner(certificate: Certificate, statement: Statement, meaning: str) -> Flowable:
    colour = colour_of(formats.outcome(statement["verdict"], statement["departures"]))
    return typeset.banner(certificate.outcome(statement).upper(), meaning, colour)


def results(certificate: Certificate, points: list[Point]) -> list[Flowable]:
    several = certificate.instrument.get("channels", 1) > 1
    story: list[Flowable] = []

    def title(point: Point) -> str:
        """A multichannel pipette gets a table for each volume."""
        return ", ".join(filter(None, [point.phase, _nominal(point) if several else ""]))

    for name, members in groupby(points, title):
        titles = [] if story else [text("Results", typeset.HEADING)]
        titles += [text(name, typeset.SUBHEADING)] if name else []
        figures = table(list(members), without="volume_ml" if several else "channel")
        story.append(KeepTogether([*titles, figures]))
    notes = [statements.basis(certificate), legend(points), statements.uncertainty(certificate)]
    story += [text(each, typeset.PROSE) for each in statements.weighted(certificate)]
    return [*story, text(" ".join(notes), typeset.NOTE)]


def legend(points: list[Point]) -> str:
    keys = [figure.key for point in points for figure in point.figures]
    lines = [line for start, line in _LEGEND.items() if any(k.startswith(start) for k in keys)]
    names = {(x.role, x.key): x.name.lower() for x in points[0].figures}
    if error := names.get(("value", "error_ml")):
        aim = names.get(("setting", "volume_ml"), "nominal volume")
        lines.insert(0, f"The {error} is the volume found less the {aim}")
    if any(point.outcome.endswith(_DEPARTING) for point in points):
        lines.append("A verdict marked * holds only with the departures listed")
    return " ".join(f"{line}." for line in lines)


def _title(name: str, unit: str) -> str:
    return f"{name}\n{unit}"


def _cells(figure: Figure) -> list[tuple[str, str]]:
    """Return (heading, text) for the figure, and for its U and k if it has them."""
    signed = figure.key.startswith("error_") and float(figure.text) > 0
    shown = f"{figure.text}\n({figure.entered})" if figure.entered else "+" * signed + figure.text
    name = figure.name.replace(" ", "\n", 1) if len(figure.name) > _WIDEST_NAME else figure.name
    cells = [(_title(name, figure.unit), shown)]
    if figure.expanded and figure.k:
        cells += [(_title("U", figure.unit), figure.expanded), (_title("k", ""), figure.k)]
    return [(title, content.replace("-", "−")) for title, content in cells]


def table(points: list[Point], without: str) -> Flowable:
    """Return a table of results, with no column for the setting named `without`."""
    rows: list[dict[tuple[str, str], str]] = []
    for point in points:
        shown = [x for x in point.figures if (x.role, x.key) != ("setting", without)]
        row = {(x.role + x.key, title): cell for x in shown for title, cell in _cells(x)}
        row["n", "n"] = str(point.n)
        if point.judged:
            verdict = formats.words(point.outcome.replace(_DEPARTING, "*"))
            row["verdict", "Verdict"] = verdict.replace("Conditional", "Cond.")
        rows.append(row)
    columns = list(dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row))
    columns.sort(key=lambda column: (column[0] == "verdict", column[0].startswith("limit")))
    marks: list[typeset.Command] = [
        ("FONTNAME", (index, 1), (index, -1), typeset.BOLD)
        for index, (origin, title) in enumerate(columns)
        if origin == "verdict" or (origin.startswith("estimate") and title[:2] != "k\n")
    ]
    marks += [
        ("TEXTCOLOR", (-1, line), (-1, line), colour_of(point.outcome))
        for line, point in enumerate(points, 1)
        if point.judged
    ]
    cells = [[row.get(column, MISSING) for column in columns] for row in rows]
    return grid([title for _, title in columns], cells, 0, marks)


def charts(certificate: Certificate) -> list[Flowable]:
    """Return the meter's error curve or the pycnometer's fitted lines, if the record has them."""
    record = certificate.parts[-1]  # of linked records, chart only the later
    flows, timed = series.flow_points(record), series.timed_series(record.groups[0])
    if not flows and not timed:
        return []
    from gravibox.report import charts

    title = "Error curve" if flows else "Extrapolation to the moment of filling"
    png = charts.meter_curve(flows, "png") if flows else charts.evaporation(timed, "png")
    drawn = typeset.picture(png, typeset.WIDTH * 0.9, 170 * mm)
    return [KeepTogether([text(title, typeset.HEADING), drawn])]


def budgets(points: list[Point]) -> list[list[Flowable]]:
    """Return blocks of budgets. With many points, show only the largest U at each volume."""
    shown, note = points, "Each source's standard uncertainty, in the unit of the result."
    if len(points) > _MAX_COLUMNS:
        by_width = sorted(points, key=lambda each: float(each.estimates[0].rounded.U))
        widest = {_nominal(point): point for point in by_width}
        if len(widest) < len(points):
            shown = [point for point in points if widest[_nominal(point)] is point]
            note += " At each test volume, the point with the largest U is shown."
    columns = [
        (point.label[:40] if len(points) > 1 else estimate.name, estimate)
        for point in shown
        for estimate in point.estimates
    ]
    blocks = [
        [_budget(columns[start : start + _MAX_COLUMNS]), Spacer(0, 2)]
        for start in range(0, len(columns), _MAX_COLUMNS)
    ]
    blocks[0].insert(0, text("Uncertainty budget", typeset.HEADING))
    blocks[-1].append(text(note, typeset.NOTE))
    return blocks


def _budget(columns: list[tuple[str, Estimate]]) -> Flowable:
    """Return a table of contributions, with their shares of the variance if there is room."""
    head, parts = ["Source"], [{part.name: part for part in e.budget} for _, e in columns]
    sources = [name for name in parts[0] if any(float(each[name].u) for each in parts)]
    rows = [[name] for name in (*sources, "Combined standard uncertainty", "Degrees of freedom")]
    roomy = sum(len(name) + 20 for name, _ in columns) < 90
    for (name, estimate), own in zip(columns, parts, strict=True):
        unit = estimate.rounded.unit
        head.append(_title(name, f"u ({unit})" if unit else "u"))
        added = [[*(own[each].u for each in sources), estimate.u, estimate.dof]]
        if roomy:
            head.append(_title("Variance", "%"))
            added.append([*(f"{own[each].share_pct:.1f}" for each in sources), "", ""])
        for row, *cells in zip(rows, *added, strict=True):
            row += cells
    return grid(head, rows, 1, [("FONTNAME", (0, -2), (-1, -2), typeset.BOLD)])


def _nominal(point: Point) -> str:
    found = [x for x in point.figures if (x.role, x.key) == ("setting", "volume_ml")]
    return f"{found[0].text} {found[0].unit}" if found else point.label


def determinations(certificate: Certificate, points: list[Point]) -> list[list[Flowable]]:
    """Return the single values behind each mean, unless there is only one or there are too many."""
    head, runs = series.meter_runs(certificate.record)
    if runs:
        head = [each.replace(" (", "\n").rstrip(")") for each in head]
        cells = [[label, *(each.replace("-", "−") for each in rest)] for label, *rest in runs]
        return [[text("Runs", typeset.HEADING), grid(head, cells)]]
    count = min(_REPEATS_A_ROW, max(len(point.repeats) for point in points))
    if len(points) > _MAX_COLUMNS or count < 2:
        return []
    rows = []
    for point in points:
        values = [each.replace("-", "−") for each in point.repeats]
        for start in range(0, len(values), count):
            label = f"+{start}" if start else point.label[:40]
            rows.append([label, *(values[start : start + count] + [""] * count)[:count]])
    main = points[0].estimates[0]
    title = f"Single determinations: {main.name[0].lower()}{main.name[1:]}"
    title += f" in {main.rounded.unit}" if main.rounded.unit else ""
    head = ["Point", *map(str, range(1, count + 1))]
    return [[text(title, typeset.HEADING), grid(head, rows)]]
