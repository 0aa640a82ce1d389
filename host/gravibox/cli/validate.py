"""`gravibox validate`."""

from pathlib import Path

import click

from gravibox.cli.options import json_option
from gravibox.cli.output import print_json, print_table, tell
from gravibox.common.errors import BadInput, CheckFailed


@click.command()
@click.option(
    "-o", "--output", type=click.Path(dir_okay=False, path_type=Path), help="Write a PDF report."
)
@json_option
def validate(output: Path | None, as_json: bool) -> None:
    """Run published examples, and a case for each verdict rule, through the installed software.

    Exits with 1 if a result is wrong.
    """
    from gravibox import validation
    from gravibox.validation import document
    from gravicore import EDITION, VERSION

    if output and output.suffix.lower() != ".pdf":
        raise BadInput("the report is a PDF, so its name must end in .pdf")
    report = validation.run()
    if output:
        output.write_bytes(validation.pdf(report))
        tell(f"Saved {output}.")
    if as_json:
        print_json(report.as_json())
    else:
        head = ["Source", "Case", "Figure", "Expected", "Core", "Reference", ""]
        print_table(head, map(document.shown, report.lines))
        click.echo(f"Gravibox {VERSION}, edition {EDITION}. {document.summary(report)}")
    if not report.ok:
        raise CheckFailed("the validation failed: do not use this installation")
