"""`gravibox balance`: decoding a capture, and watching a balance on a serial port."""

import json
import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from datetime import datetime
from io import BufferedReader
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, Unpack

import click

from gravibox.cli.output import tell
from gravibox.common.errors import BadInput, CheckFailed
from gravicore.balance.decoder import Decoder
from gravicore.balance.diagnosis import diagnose, framing_name
from gravicore.balance.families import FAMILIES, MODES, line_settings
from gravicore.balance.frames import Frame
from gravicore.balance.session import SILENT

if TYPE_CHECKING:
    from gravibox.measure.balance.detect import Detection
    from gravibox.measure.balance.watch import Judged
    from gravicore.shapes.box import BalanceSettings

_Status = TypeVar("_Status")

_FAMILY = click.Choice(list(FAMILIES), case_sensitive=False)
_unit_option = click.option("--unit", help="The balance's unit, if its lines do not name it.")
_SAMPLE_BYTES = 1024
_STABILITY = {True: "stable", False: "moving", None: ""}


def line_options(command: Callable[..., _Status]) -> Callable[..., _Status]:
    parity = click.Choice(["none", "even", "odd"], case_sensitive=False)
    command = click.option("--stop", type=click.Choice([1, 2]))(_unit_option(command))
    command = click.option("--parity", type=parity)(command)
    command = click.option("--bits", type=click.Choice([7, 8]))(command)
    return click.option("--baud", type=click.IntRange(300, 115200))(command)


@click.group()
def balance() -> None:
    """Try a balance from this computer."""


@balance.command()
@click.argument("file", type=click.File("rb"))
@click.option("--family", type=_FAMILY, required=True)
@_unit_option
@click.option(
    "--json", is_flag=True, hidden=True, expose_value=False
)  # accepted; the output is always JSON
def decode(file: BufferedReader, family: str, unit: str | None) -> None:
    """Print one JSON line for each frame in FILE.

    FILE holds the raw bytes from a balance; - is standard input.
    """
    decoder = Decoder(family, unit, capture=True)
    read = getattr(file, "read1", file.read)  # a live pipe is decoded as it arrives
    sample, weighed = b"", False
    while True:
        data = read(1 << 16)
        sample = (sample + data)[-_SAMPLE_BYTES:]
        if frames := decoder.feed(data) if data else decoder.finish():
            click.echo("\n".join(json.dumps(_as_fields(frame)) for frame in frames))
            weighed = weighed or any(frame.kind == "weight" for frame in frames)
        if not data:
            break
    if decoder.partial:
        tell("gravibox: the last line has no line end, and was not read")
    if sample and not weighed:
        line = line_settings({"family": family})
        tell(f"gravibox: no weight was read. {diagnose(sample, family, line)}")


@balance.command()
@click.argument("port")
@click.option("--family", type=_FAMILY, help="Without it, listen and name the family.")
@click.option("--poll", is_flag=True, help="Send the family's request for the weight.")
@click.option("--mode", type=click.Choice(MODES), help="Judge the lines as a run in this mode.")
@line_options
@click.option("--count", type=click.IntRange(1), help="Stop after this many weights.")
@click.option("--seconds", type=click.IntRange(1), help="Stop after this long.")
@click.option("--save", type=click.Path(path_type=Path), help="Keep the raw bytes in a new file.")
@click.option("--json", "as_json", is_flag=True, help="Print the frames as `decode` does.")
def watch(
    port: str,
    poll: bool,
    count: int | None,
    seconds: int | None,
    save: Path | None,
    as_json: bool,
    **settings: "Unpack[BalanceSettings]",
) -> None:
    """Show what the balance on PORT sends, and diagnose its line.

    Nothing is sent unless both --family and --poll are given: another family's command can
    start an adjustment. The line is the family's factory one unless you give another.
    Ctrl-C stops. The exit status is 1 if no weight was read.
    """
    from gravibox.measure.balance.detect import BAUDS, detect
    from gravibox.measure.balance.port import open_port
    from gravibox.measure.balance.watch import follow

    settings["mode"] = "poll" if poll else settings["mode"] or "stream"
    poll = settings["mode"] == "poll"
    if not settings["family"]:
        if poll:
            raise BadInput("--poll needs --family: a wrong command can start an adjustment")
        if any(settings[name] for name in ("bits", "parity", "stop", "unit")):
            raise BadInput("--bits, --parity, --stop and --unit need --family")
    with ExitStack() as stack:
        opened = stack.enter_context(open_port(port))
        if save:
            opened.capture = stack.enter_context(save.open("xb"))
        until_ms = opened.now_ms() + 1000 * (seconds or math.inf)
        events: Iterator[Judged | Detection | str]
        if settings["family"]:
            line = line_settings(settings)
            poll = poll and bool(FAMILIES[settings["family"]][3])
            doing = "Polling" if poll else "Listening to"
            tell(f"{doing} {port} as {settings['family']} at {line[0]} {framing_name(*line[1:])}")
            events = follow(opened, settings, until_ms)
        else:
            tell(f"Listening to {port}. Press the balance's print key, again after each message.")
            bauds = (settings["baud"],) if settings["baud"] else BAUDS
            events = detect(opened, bauds, until_ms)
        _show(events, count, as_json, poll)


def _show(
    events: "Iterator[Judged | Detection | str]", count: int | None, as_json: bool, poll: bool
) -> None:
    from gravibox.measure.balance.watch import Judged

    weights, accepted, problem = 0, False, ""
    try:
        for event in events:
            if isinstance(event, str):
                problem = event
                tell(event + (_silence_advice(poll) if event == SILENT else ""))
            elif isinstance(event, Judged):
                verdict = {"accepted": not event.refusal, "refusal": event.refusal}
                click.echo(
                    json.dumps(_as_fields(event.frame) | verdict) if as_json else _as_row(event)
                )
                weights += event.frame.kind == "weight"
                accepted = accepted or not event.refusal
            else:
                _print_detection(event, as_json)
                weights, accepted = 1, True
            if weights == count:
                break
    except KeyboardInterrupt:
        pass
    if not weights:
        raise CheckFailed(f"no weight was read. {problem}")
    if not accepted:
        tell("A run would have accepted none of these. If you pressed a key, try --mode print.")


def _silence_advice(poll: bool) -> str:
    cable = "\n  The cable may need pins 2 and 3 crossed, or its handshake lines joined."
    if poll:
        return cable + "\n  To find the line settings, leave out --family and press the print key."
    return cable + "\n  Most balances send only when their print key is pressed."


def _as_fields(frame: Frame) -> dict[str, str | bool | None]:
    meaning = {"kind": frame.kind, "grams": frame.grams, "stable": frame.mark}
    return meaning | {"text": frame.text, "reason": frame.reason or None}


def _as_row(line: "Judged") -> str:
    frame, meaning, verdict = line.frame, line.frame.kind, line.frame.reason
    if frame.kind == "weight":
        meaning = f"{frame.grams} g"
        verdict = f"not accepted: {line.refusal}" if line.refusal else "accepted"
    row = f"{datetime.now():%H:%M:%S} {meaning:>16} {_STABILITY[frame.mark]:6}  |{frame.text}|"
    return f"{row} {verdict}".rstrip()


def _print_detection(found: "Detection", as_json: bool) -> None:
    line = dict(zip(("baud", "bits", "parity", "stop"), found.line, strict=True))
    if as_json:
        click.echo(json.dumps({"families": found.families, **line, "text": found.shown}))
        return
    family, *others = found.families
    click.echo(f"Heard |{found.shown}|. For the box's settings file:\n\n[balance]")
    click.echo(f'family = "{family}"' + (f"  # or {', '.join(others)}" if others else ""))
    click.echo("\n".join(f"{key} = {json.dumps(value)}" for key, value in line.items()))
    if FAMILIES[family][3]:
        click.echo("\nPoll it only as its own maker's family.")
    else:
        click.echo('mode = "stream"  # or "print", if it sends only when its key is pressed\n')
    if family == "generic":
        click.echo("If it marks a moving weight, listen again while the load changes.")
    if line["bits"] == 8:
        click.echo("Parity after eight bits cannot be heard: check it in the balance's menu.")
