"""`gravibox selftest`: testing a newly built box over USB."""

from pathlib import Path

import click

from gravibox.common.errors import BadInput, CheckFailed


@click.command()
@click.argument("port", required=False)
@click.option(
    "--skip",
    multiple=True,
    metavar="CHECK",
    help="Leave out a check, such as foot, pulse, gate or rs232. Repeat it, or use commas.",
)
@click.option(
    "--wait",
    type=click.FloatRange(0, 600),
    default=30,
    show_default=True,
    help="Seconds that you get for each key, plug or contact.",
)
@click.option(
    "-o",
    "--report",
    type=click.Path(dir_okay=False, path_type=Path),
    default="selftest.json",
    show_default=True,
    help="Where to save the report. It holds no key, password or network name.",
)
def selftest(port: str | None, skip: tuple[str, ...], wait: float, report: Path) -> None:
    """Check every chip, key and input of an installed box. Its records are not touched.

    PORT is its serial port; a lone Pico is found without it. Exits with 1 if a check fails.
    """
    from gravibox.box.install.board import find_port
    from gravibox.box.selftest.checks import WHERE_TO_LOOK, Outcome
    from gravibox.box.selftest.session import prove

    def show(outcome: Outcome) -> None:
        figures = ", ".join(f"{name} {value}" for name, value in outcome.measured.items())
        state = "FAILED" if outcome.state == "failed" else outcome.state
        click.echo(f"{outcome.check:9} {state:8} {outcome.remark or figures}".rstrip())

    skipped = {name.strip().lower() for each in skip for name in each.split(",")}
    if unknown := skipped - set(WHERE_TO_LOOK):
        raise BadInput(f"there is no check {min(unknown)!r}; there are {', '.join(WHERE_TO_LOOK)}")
    if not report.parent.is_dir():
        raise BadInput(f"there is no folder {report.parent} for the report")
    found = prove(port or find_port(), skipped, wait, lambda text: click.echo(f"> {text}"), show)
    report.write_text(found.as_json(), encoding="utf-8")
    click.echo(f"Saved {report}. The box is restarting.")
    if failed := [each.check for each in found.outcomes if each.state == "failed"]:
        raise CheckFailed(f"the self-test failed: {', '.join(failed)}")
