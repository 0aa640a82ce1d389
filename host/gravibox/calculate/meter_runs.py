"""The runs in a meter's rows: the flow that each is for, the water that it drew, and its time."""

import itertools
from collections import Counter
from collections.abc import Mapping
from decimal import ROUND_DOWN, ROUND_UP, Context, Decimal
from typing import cast

from gravibox.calculate import cells
from gravibox.calculate.layouts import Points
from gravibox.calculate.layouts.meter import RATE
from gravibox.calculate.request import check_degrees
from gravibox.common.errors import Question
from gravibox.common.wording import argument, quoted
from gravibox.sheets import units
from gravibox.sheets.options import ReadOptions
from gravibox.sheets.table import FoundTable, Row
from gravicore import methods
from gravicore.shapes.record import GroupParams
from gravicore.shapes.setup import Setup

_SYNONYMS = (
    "high hi h max maximum fast full",
    "intermediate int inter intermed i med medium mid middle m",
    "low lo l min minimum slow",
)
_G_PER_L = 998
_FAR = 1.5  # a register that shows this many times the water is misread, not worn


def settle(table: FoundTable, rows: list[Row], setup: Setup, options: ReadOptions) -> None:
    """Give each row its flow by the plan's own name, and ask about what cannot be right."""
    flows = {each["flow"]: each for each in methods.load("meter").groups(setup)}
    for row in rows:
        row.values["flow"] = _named(row, list(flows))
    if "water_temp_c" in options.fill:
        check_degrees(setup["instrument"], options.fill["water_temp_c"])
    _check_rounds(table, rows, flows)
    _check_sequence(rows, options)
    _take_totals(rows, flows, options)
    if not options.accept_far:
        _check_registers([row for row in rows if row.number not in options.keep_rows])


def _named(row: Row, names: list[str]) -> str:
    def plain(text: str) -> str:
        return "".join(x for x in units.words(text) if x not in ("flow", "rate", "test")) or text

    cell = row.need("flow")
    alike = next((x.split() for x in _SYNONYMS if plain(cell) in x.split()), [plain(cell)])
    for found in (
        [x for x in names if x.casefold() == cell.casefold()],
        [x for x in names if plain(x) == plain(cell)],
        [x for x in names if plain(x) in alike],
    ):
        if len(found) == 1:
            return found[0]
    raise row.error(
        f"the flow {quoted(cell)} is not one of the plan's: {', '.join(names)}",
        {f"--skip-row {row.number}": "the row may be left out"},
    )


def _check_rounds(table: FoundTable, rows: list[Row], flows: Mapping[str, GroupParams]) -> None:
    """Ask if a meter goes through its plan again: a mean would hide a failure before a repair."""
    points = [(row.values.get("phase"), row.values["flow"]) for row in rows]
    visits, runs = Counter(point for point, _ in itertools.groupby(points)), Counter(points)
    for (phase, flow), count in visits.items():
        if count > 1 and runs[phase, flow] > flows[flow]["repeats"]:
            labels = [x for x in table.account.unused if x.said.concepts & {"count", "date"}]
            labels += [table.columns["date"]] if "date" in table.columns else []
            apart = (x for x in labels if len({x.cell(row.cells) for row in rows}) > 1)
            raise Question(
                f"the meter is tested {runs[phase, flow]} times at the flow {quoted(flow)}. If it "
                "was repaired in between, add a column Phase that says as found or as left",
                {f"--set repeats={runs[phase, flow]}": "these are repeats of one test"}
                | {f"--split {argument(x.header)}": "they are separate tests" for x in apart},
            )


def _check_sequence(rows: list[Row], options: ReadOptions) -> None:
    """Ask if two runs cover the same stretch of the register. The rows may be in any order."""
    read = [row for row in rows if row.values.keys() >= {"register_start_l", "register_end_l"}]
    read.sort(key=lambda x: (x.values.get("phase", ""), Decimal(x.values["register_start_l"])))
    for earlier, row in itertools.pairwise(read):
        start, end = (
            Decimal(row.values["register_start_l"]),
            Decimal(earlier.values["register_end_l"]),
        )
        in_one_test = row.values.get("phase") == earlier.values.get("phase")
        # A register that is set to zero for each run starts there.
        if in_one_test and 0 < start < end and row.number not in options.keep_rows:
            raise row.error(
                f"the register starts below where it ended in {earlier.place}; "
                "correct the reading that is mistyped",
                {f"--keep-row {row.number}": "both are right"},
            )


def _take_totals(rows: list[Row], flows: Mapping[str, GroupParams], options: ReadOptions) -> None:
    """Find a tank that was not drained between runs, by the quantities that the plan asks for."""
    last = Decimal(0)
    for row in [row for row in rows if "after_g" not in row.values and "net_g" in row.values]:
        total, planned_g = (
            Decimal(row.values["net_g"]),
            1000 * Decimal(flows[row.values["flow"]]["volume_l"]),
        )
        is_nearer = last < total and abs(total - last - planned_g) < abs(total - planned_g)
        if is_nearer and options.cumulative:
            row.values |= {"before_g": f"{last:f}", "after_g": row.values.pop("net_g")}
        elif (
            is_nearer
            and options.cumulative is None
            and abs(total - last - planned_g) < planned_g / 5
        ):
            shown_g = 1000 * (cells.shown_l(row) or 0)
            if abs(float(total) - shown_g) > min(abs(float(total - last) - shown_g), shown_g / 20):
                raise row.error(
                    "the tank's weight may include the water of the run before",
                    {
                        "--cumulative": "the tank was not drained between runs",
                        "--not-cumulative": "each weight is one run's",
                    },
                )
        last = total


def _check_registers(rows: list[Row]) -> None:
    """A worn meter shows too little at some flows. Far too much, or one share at all, is a slip."""
    pairs = zip(rows, map(cells.shown_l, rows), cells.net_masses_g(rows), strict=True)
    shares = [(row, _G_PER_L * shown / g) for row, shown, g in pairs if shown is not None and g]
    far = [each for each in shares if each[1] > _FAR]
    if shares[1:] and all(0 < share < 1 / _FAR for _, share in shares):
        far = shares
    for row, share in far[:1]:
        raise row.error(
            f"the register shows about {100 * share:.0f} % of the water in the tank, so a reading "
            "may be mistyped, or the unit of the register or of the tank may be wrong",
            {"--unit HEADER=UNIT": "", "--accept-far": "the meter really is that far out"},
        )


def take_durations(setup: Setup, points: Points) -> None:
    """Give a run that has only its rate the duration at which its water flows at that rate."""
    method = methods.load("meter")
    flows = {each["flow"]: each for each in method.groups(setup)}
    for wanted, observed in points:
        params, runs = flows[str(wanted["flow"])], [x for x in observed if x["kind"] == "flow"]
        rates = [Decimal(cast(dict[str, str], each).pop(RATE, 0)) for each in runs]
        if not any(rates):
            continue
        references_l = method.evaluate(setup, params, list(observed))["values"]["references_l"]
        for run, rate, volume_l in zip(runs, rates, references_l, strict=True):
            # Rounding must not take a rate at the very end of its band out of it.
            is_high = rate > Decimal(params["flow_l_h"]) or rate == Decimal(
                params.get("most_l_h", 0)
            )
            digits = Context(prec=7, rounding=ROUND_UP if is_high else ROUND_DOWN)
            if rate:
                run["duration_s"] = f"{digits.divide(3600 * Decimal(volume_l), rate):f}"
