"""A water meter's test slip: one page for its customer, which is no calibration certificate."""

import io
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from reportlab.lib.pagesizes import A4, LETTER
from reportlab.platypus import Flowable, KeepInFrame, PageBreak, Spacer

from gravibox.records.incidents import incidents
from gravibox.records.model import Group
from gravibox.report import accuracy, conformity, formats
from gravibox.report.certificate import pdf_results, statements, typeset
from gravibox.report.certificate.model import NOT_STATED, UNNAMED_LABORATORY, Certificate
from gravibox.report.certificate.pages import plain_pdf
from gravibox.report.certificate.typeset import HEADING, NOTE, text
from gravibox.report.shop_units import ShopUnits

_MEANING = {
    "pass": "The meter is within its limits at every flow.",
    "conditional-pass": "The meter is within its limits, but close to one.",
    "conditional-fail": "The meter is outside a limit, by no more than the test's margin.",
    "fail": "The meter does not meet its limits.",
    None: "This test does not decide whether the meter is within its limits.",
}
_ACCURACY = (
    "Accuracy is what the meter registered, in per cent of the water that really passed through "
    "it, which was weighed. Above 100 % the meter counts too much, and below 100 % too little. "
    "U is the uncertainty of the test, at a probability of {} %."
)
_ONE_RUN = " Where a flow was run once, U leaves out how much the meter varies from run to run."
# The slip's own words cover these warnings.
_SAID = {"no-verdict", "no-repeatability", "air-density-assumed", *conformity.TOLD}


class Slip(NamedTuple):
    test: Certificate  # of a record that is complete, authentic, confirmed and not void
    about: Mapping[str, str]  # the meter's account, size and reason, as far as they are known
    cautions: Sequence[str]  # what the record's page warns of


def write_slips(slips: Sequence[Slip]) -> bytes:
    """It has no logo, because a logo may hold an accreditation's mark."""
    is_american = any(each.test.instrument.get("flow_unit") == "gpm" for each in slips)
    with typeset.typesetting():
        pages: list[Flowable] = [
            x for each in slips for x in (KeepInFrame(0, 0, _story(each)), PageBreak())
        ]
        plain_pdf(
            output := io.BytesIO(), "Water meter test", pages[:-1], LETTER if is_american else A4
        )
    return output.getvalue()


def _story(slip: Slip) -> list[Flowable]:
    test, record = slip.test, slip.test.record
    marks = [
        ("NOT APPROVED", "Nobody has approved this test yet.")
        if word == "DRAFT"
        else (word, meaning)
        for word, meaning in test.marks
        if word != "IMPORTED"
    ]
    story = [
        text(test.laboratory.name or UNNAMED_LABORATORY, typeset.NAME),
        text(test.laboratory.address, typeset.LABEL),
        text("Water meter test", typeset.TITLE),
        Spacer(0, 6),
        *(typeset.banner(*each, typeset.RED) for each in marks),
        *(typeset.banner("CAUTION", each, typeset.RED) for each in slip.cautions),
        typeset.two_columns(_about(slip), 32),
    ]
    verdicts = {each["phase"]: each for each in test.statements}
    for (phase, groups), table in zip(
        accuracy.phases(record).items(), accuracy.tables(record), strict=True
    ):
        story.append(text(table.title or "Result", HEADING))
        if statement := verdicts.get(phase):
            meaning = " ".join([_MEANING[statement["verdict"]], *statement["reasons"]])
            story.append(pdf_results.verdict_banner(test, statement, meaning))
        else:
            story.append(text("No verdict: the meter has no limits."))
        story += [
            Spacer(0, 3),
            _results(test, groups, table, bool(statement and statement["departures"])),
        ]
        story.append(text(table.weighted, typeset.PROSE))
    if remarks := _remarks(test):
        story += [text("To note", HEADING), *map(typeset.bullet, remarks)]
    basis = _ACCURACY.format(test.method["coverage_pct"])
    story += [Spacer(0, 8), text(basis + _ONE_RUN * ("no-repeatability" in record.warnings), NOTE)]
    if specification := statements.specification(test):
        story.append(text(f"Limits: {specification}.", NOTE))
    origin = " The readings were taken from a file." * any(x.word == "IMPORTED" for x in test.marks)
    origin += f" {statements.TYPED}" * statements.is_typed(test)
    return [*story, text(f"Record {record.id}.{origin} This is no calibration certificate.", NOTE)]


def _about(slip: Slip) -> list[tuple[str, str]]:
    test, meter, approval = slip.test, slip.test.instrument, slip.test.review.approval
    rows = {
        "Meter": meter["id"],
        "Serial number": meter.get("serial") != meter["id"] and meter.get("serial"),
        "Make and model": meter.get("description"),
        "Size": slip.about.get("size", NOT_STATED),
        "Customer": test.customer != NOT_STATED and test.customer,
        "Account": slip.about.get("account", NOT_STATED),
        "Reason for the test": slip.about.get("reason", NOT_STATED),
        "Tested on": test.dates[1] + " (not confirmed)" * (not test.record.header["clock_trusted"]),
        "Tested by": test.record.setup["operator"],
        "Approved by": approval and f"{approval.name}, {approval.utc[:10]}",
    }
    return [(name, value) for name, value in rows.items() if value]


def _results(
    test: Certificate, groups: list[Group], table: accuracy.Table, departs: bool
) -> Flowable:
    shop, head = ShopUnits(test.instrument), list(table.headings)
    head[2:2] = [shop.heading("register_l", f"Register {x}") for x in ("before", "after")]
    rows, colours = [], list[typeset.Command]()
    for line, (group, row, own) in enumerate(
        zip(groups, table.rows, table.outcomes, strict=True), 1
    ):
        read = [
            shop.figure("register_l", x["register_l"]) for x in group.accepted if "register_l" in x
        ]
        registers = ["\n".join(read[at::2]) or formats.MISSING for at in (0, 1)]
        # Of two linked records, only the statement knows each one's own departures.
        outcome = formats.outcome(group.result and group.result["verdict"], departs)
        verdict = formats.words(outcome.replace("-with-departures", "*") if own else None)
        rows.append([*row[:2], *registers, *row[2:4], row[4].replace("-", "−"), *row[5:], verdict])
        colours.append(("TEXTCOLOR", (-1, line), (-1, line), pdf_results.colour_of(outcome)))
    bold: list[typeset.Command] = [("FONTNAME", (at, 1), (at, -1), typeset.BOLD) for at in (5, -1)]
    head = [each.replace(" (", "\n(").replace("Register ", "Register\n") for each in head]
    return typeset.grid(head, rows, 1, colours + bold)


def _remarks(test: Certificate) -> list[str]:
    """What was typed in a shared run may be about any of its meters, so none of it is printed."""
    record = test.record
    said = {*_SAID, *record.departures_of([(x.params, result) for x, result in test.points])}
    said |= {"runs-outside-limit", "flow-off-target"} if test.statements else set()
    doubted = Counter(formats.text(each.point) for each in incidents(record))
    return [
        *(f"Departure (*): {each}" for each in test.departures),
        *(formats.warning(code) for code in record.warnings if code not in said),
        *(f"Readings that were rejected or doubted at {x}: {n}" for x, n in doubted.items()),
    ]
