"""`gravibox init` and `gravibox check`: writing and checking the settings files."""

from datetime import date
from glob import glob
from pathlib import Path

import click

from gravibox.cli.options import data_option
from gravibox.common.errors import BadInput, at
from gravibox.settings import (
    box_path,
    box_paths,
    catalogue,
    lab,
    lab_path,
    load_box,
    schema,
    toml,
    write_box_template,
    write_lab_template,
)
from gravibox.settings.box import BOARDS


@click.command()
@data_option
@click.option("--box", "boxes", multiple=True, metavar="NAME", help="A box's name [bench-1].")
@click.option("--board", default="pico_w", show_default=True, help=", ".join(BOARDS) + ".")
def init(data: Path, boxes: tuple[str, ...], board: str) -> None:
    """Write commented settings files, keeping any that exist."""
    if not boxes and not box_paths(data):
        boxes = ("bench-1",)
    paths = {box: box_path(data, box) for box in boxes}
    written = {path: write_box_template(data, box, board) for box, path in paths.items()}
    for path, new in ({lab_path(data): write_lab_template(data)} | written).items():
        click.echo(f"Wrote {path}" if new else f"Kept {path}, which exists")


@click.command()
@click.argument("files", nargs=-1, type=click.Path(dir_okay=False, path_type=Path))
@data_option
@click.option("--keys", is_flag=True, help="List the measurement settings of lab.toml instead.")
def check(files: tuple[Path, ...], data: Path, keys: bool) -> None:
    """Check lab.toml and the boxes' settings files.

    With FILES, check those: one named lab.toml as a laboratory's, any other as a box's.
    """
    if keys:
        _print_keys()
        return
    found = [path for path in [lab_path(data), *box_paths(data)] if path.exists()]
    if not files and not found:
        raise BadInput(f"{data} holds no settings; `gravibox init` writes them")
    # cmd.exe leaves wildcards to the program. click would expand them in every argument, even
    # in a quoted reason or header.
    files = tuple(Path(x) for each in files for x in _matches(each))
    for path in files or found:
        if path.name.lower() == "lab.toml":
            _check_lab(path)
        else:
            _check_box(path)


def _matches(path: Path) -> list[str]:
    return [str(path)] if path.exists() else sorted(glob(str(path))) or [str(path)]


def _check_box(path: Path) -> None:
    settings = load_box(path)
    lacking = [name for name in ("wifi", "broker") if name not in settings.sections]
    link = "over USB" if lacking else "through its broker"
    click.echo(f"{path}: good; {settings.box} ({settings.board}) syncs {link}")
    if "family" not in settings.sections.get("balance", {}):
        click.echo("  it names no family in [balance], so the box will not ask for weights")
    if len(lacking) == 1:
        click.echo(f"  to sync over the network it also needs [{lacking[0]}]")


def _check_lab(path: Path) -> None:
    found = lab.parse_lab(toml.read_text(path), path)
    with at(path):
        lab.refuse_wrong_units(found)
    if found.laboratory.logo and not found.laboratory.logo.is_file():
        raise BadInput(f"{path}: laboratory: logo: there is no file {found.laboratory.logo}")
    if "signing_key" in found.certificates:
        from gravibox.report.certificate.signature import signer

        signer(found.certificates, path.parent)
    counts = ", ".join(
        f"{section} {len(found.items(section))}"
        for section in schema.SECTIONS
        if section not in ("plan", "customer", "model") or found.items(section)
    )
    click.echo(f"{path}: good; {counts}")
    today = date.today().isoformat()
    boxes = {each.stem for each in box_paths(path.parent)}
    for box in sorted(boxes) or ["a box"]:
        lists = catalogue.lists_for(found, box)
        for kind in found.unsure_equipment(box) if boxes else ():
            click.echo(
                f"  {box} is sent no {kind}: several are listed. "
                f'Add box = "{box}" to the one that it uses'
            )
        if lists.left_out:
            click.echo(
                f"  the last {lists.left_out} instruments do not fit on {box}: it offers them only "
                "from a job's worklist. Retire some, or give them a box"
            )
        if len(lists.catalogue) > catalogue.MAX_BYTES:
            click.echo(f"  the operators and methods are too many for {box}, which gets no list")
    items: list[lab.ListedEquipment | lab.ListedInstrument] = [*found.equipment, *found.instruments]
    for item in (each for each in items if "retired" not in each):
        if "box" in item and item["box"] not in boxes:
            click.echo(f"  {item['id']} is only for {item['box']}, which has no settings file here")
        if "needs_details" in item:
            click.echo(f"  {item['id']} needs details, and is sent to no box until it has them")
        if item.get("due", today) < today:
            click.echo(f"  {item['id']} was due for calibration on {item['due']}")


def _print_keys() -> None:
    from rich.console import Console

    from gravibox.report.terminal import table

    console = Console()
    for title, rows in schema.describe().items():
        console.print(f"\n{title}", style="bold", markup=False)
        listing = table(["Key", "Allowed", "Default", "Used"], rows, ())
        listing.columns[0].no_wrap = True
        console.print(listing)
