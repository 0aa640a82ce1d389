"""Validation of the installed software (ISO/IEC 17025, 7.11): known cases, through both codes."""

from gravibox.validation.outcome import Report


def run() -> Report:
    """Run the papers' examples, and a case for each verdict rule."""
    from gravibox.validation import outcome, papers, rules

    return outcome.of_all([*papers.cases(), *rules.cases()])


def pdf(report: Report) -> bytes:
    from gravibox.validation.document import render

    return render(report)
