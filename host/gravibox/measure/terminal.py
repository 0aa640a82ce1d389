"""A live run in the terminal: a whole screen with keys, or plain lines through a pipe."""

import io
import sys
import textwrap
from collections.abc import Callable

import click
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from gravibox.common.errors import BadInput, CheckFailed
from gravibox.common.keyboard import key_reader
from gravibox.measure import conditions, plot
from gravibox.measure.dialog import Answer, Dialog, Prompt, Stopped
from gravibox.measure.runs import Running
from gravibox.report import formats, tables

_REDRAW_S = 0.1
_BLOCKS = " ▁▂▃▄▅▆▇█"
_BUDGET_LINES = 3
_CHOICES_SHOWN = 9
_VERDICT_STYLES = {"pass": "bold green"} | dict.fromkeys(
    ("pass-with-departures", "conditional-pass", "conditional-pass-with-departures"), "bold yellow"
)


def follow(dialog: Dialog, work: Callable[[], str], tell: Callable[[str], None]) -> str:
    """Show a run until it ends, and return its record's id."""
    console, interrupted = Console(stderr=True), False
    full_screen = dialog.attended and sys.stdin.isatty() and console.is_terminal
    if not full_screen:
        dialog.tell, dialog.scripted = tell, not sys.stdin.isatty()
    if dialog.typed and dialog.scripted and isinstance(sys.stdin, io.TextIOWrapper):
        sys.stdin.reconfigure(encoding="utf-8", errors="replace")  # so a bad byte fails as a value
    running = Running(dialog, work)
    try:
        if full_screen:
            attend(running, console)
        elif dialog.attended:
            converse(running, tell)
        running.wait()
    except KeyboardInterrupt:
        interrupted = True
    finally:
        dialog.stop("stopped by the operator")
        running.wait()
    if running.record_id:
        return running.record_id
    if not isinstance(running.error, Stopped):
        raise running.error or AssertionError
    kept = (
        "The readings are kept: start again to resume." if dialog.resumable else "Nothing was kept."
    )
    kept = f"{kept} {dialog.dropped}".strip()
    if interrupted:
        tell("Stopped. " + kept)
        raise click.Abort
    raise CheckFailed(f"{str(running.error).rstrip('.')}. {kept}")


def converse(running: Running, tell: Callable[[str], None]) -> None:
    """A line of standard input answers each question. An empty one is OK, or the first choice."""
    dialog, shown = running.dialog, ""
    while running.busy:
        serial, prompt = dialog.asked
        choices = [f"{number} {label}" for number, label in enumerate(prompt.choices, 1)]
        result = _result_lines(prompt.result, prompt.left_out) if prompt.result else []
        heading = f"{prompt.count} {prompt.text}".strip()
        text = "\n".join(filter(None, [heading, prompt.problem, *choices, *result]))
        if text != shown:
            tell(shown := text)
        if dialog.typed and dialog.scripted:
            if prompt.ok and prompt.kind == "number" and not dialog.entered:
                _pipe_value(running, serial)
            running.wait(0.005)
        elif prompt.ok and prompt.kind != "watch":
            # Piped answers have no line for the free text after the reason "Other".
            line = "\n" if prompt.kind == "words" and dialog.scripted else sys.stdin.readline()
            if not line:
                dialog.stop("standard input ended")
                running.wait()
            elif not dialog.answer(serial, _line_answer(prompt, line.strip())):
                shown = ""  # so that it is asked again
                continue
            while running.busy and dialog.asked[0] == serial:
                running.wait(0.01)
        else:
            running.wait(_REDRAW_S)


def _pipe_value(running: Running, serial: int) -> None:
    """Pass on the next line that is not empty, or else that the input has ended."""
    dialog = running.dialog
    line = next((each for each in sys.stdin if each.strip("\ufeff \t\r\n;")), "")
    if line:
        dialog.enter(line)
    else:
        dialog.answer(serial, Answer("ok"))
    while running.busy and dialog.asked[0] == serial:
        running.wait(0.005)


def _line_answer(prompt: Prompt, line: str) -> Answer:
    if line == "r" and prompt.can_reject:
        return Answer("reject")
    if line == "b" and prompt.back:
        return Answer("back")
    numbered = {str(number): label for number, label in enumerate(prompt.choices, 1)}
    return Answer("ok", numbered.get(line or ("" if prompt.kind == "question" else "1"), line))


def attend(running: Running, console: Console) -> None:
    screen = Screen(running.dialog)
    with key_reader() as read, Live(console=console, screen=True, auto_refresh=False) as live:
        while running.busy:
            live.update(screen.draw(console.width, console.height), refresh=True)
            for key in read(_REDRAW_S):
                screen.press(key)


class Screen:
    def __init__(self, dialog: Dialog) -> None:
        self._dialog = dialog
        self._serial, self._prompt = (
            -1,
            dialog.asked[1],
        )  # as last drawn, which a key answers
        self._chosen = 0
        self._typed = ""
        self._to_retype: list[conditions.Name] = []
        self._retyped: dict[str, str] = {}
        self._refusal = ""

    def press(self, key: str) -> None:
        prompt, self._refusal = self._prompt, ""
        # Typed values may run ahead of their prompts, so a digit must never pick from a list.
        takes_values = self._dialog.typed and not self._to_retype and prompt.kind != "words"
        typing = takes_values or bool(self._to_retype) or prompt.kind in ("number", "words")
        is_letter = key in ("foot", "\t") or len(key) == 1 and key.isprintable()
        in_value = takes_values and (self._typed or key not in ("foot", "c", "q", "r"))
        if is_letter and (prompt.kind == "words" or in_value):
            self._typed += " " if key == "foot" else key
        elif takes_values and key == "ok" and self._typed:
            self._dialog.enter(self._typed)
            self._typed = ""
        elif typing and key in tuple("0123456789.,-"):
            self._typed += key
        elif typing and key == "back" and self._typed:
            self._typed = self._typed[:-1]
        elif self._to_retype:
            self._retype(key)
        elif key in ("ok", "foot"):
            text = dict(enumerate(prompt.choices)).get(self._chosen, self._typed)
            self._dialog.answer(self._serial, Answer("ok", text))
        elif key in ("back", "r"):
            self._dialog.answer(self._serial, Answer("back" if key == "back" else "reject"))
        elif key == "c":
            self._to_retype = [
                name for name in conditions.OPTIONS if name in self._dialog.conditions
            ]
            self._retyped, self._typed = {}, ""
        elif key == "q":
            raise KeyboardInterrupt
        elif key in ("up", "down") and prompt.choices:
            move = 1 if key == "down" or self._chosen < 0 else -1
            self._chosen = (self._chosen + move) % len(prompt.choices)
        elif key in map(str, range(1, len(prompt.choices) + 1)):
            self._dialog.answer(self._serial, Answer("ok", prompt.choices[int(key) - 1]))

    def _retype(self, key: str) -> None:
        if key == "back":
            self._to_retype = []
        elif key in ("ok", "foot"):
            self._retyped[self._to_retype.pop(0)], self._typed = self._typed, ""
            if not self._to_retype:
                try:
                    self._dialog.retype(self._retyped)
                except BadInput as error:
                    self._refusal = f"Not changed: {error}"

    def draw(self, width: int, height: int) -> RenderableType:
        dialog = self._dialog
        shown, (serial, self._prompt) = self._prompt, dialog.asked
        if serial != self._serial:
            self._serial, self._chosen = serial, -1 if self._prompt.kind == "question" else 0
            goes_on = dialog.typed and "words" not in (self._prompt.kind, shown.kind)
            self._typed = self._typed if self._to_retype or goes_on else ""
        name = formats.text(dialog.setup["instrument"]["id"]) if dialog.setup else "Gravibox"
        weight = Text("typed readings" if dialog.typed else "no weight", "dim")
        if sample := dialog.weight:
            state = (" stable", "green") if sample.stable else (" moving", "yellow")
            weight = Text.assemble((dialog.in_units(f"{sample.grams} g") + " ", "bold"), state)
        typed = " · ".join(
            value for _, value in conditions.describe(dialog.conditions, dialog.setup)
        )
        asking = self._asking()
        room = height - len(asking) - 7
        plot_rows = min(12, room // 2 - 1) if room >= 10 and not dialog.typed else 0
        rows = room - (plot_rows + 1 if plot_rows else 0)
        table = [Text(_point_line(each), "dim") for each in dialog.finished[-(rows // 3 or 1) :]]
        latest = dialog.readings[-max(1, rows - len(table)) :]
        table += [Text(str(each), "" if each.state == "counted" else "yellow") for each in latest]
        for line in (*asking, *table):
            line.no_wrap, line.overflow = line is not asking[0], "ellipsis"
        return Group(
            _spread(Text.assemble((name, "bold"), "  ", formats.text(dialog.point)), weight),
            Text(self._keys(), "dim", no_wrap=True),
            Panel(Group(*asking), title=self._prompt.count or None, title_align="right"),
            *(_chart(dialog, width, plot_rows) if plot_rows else ()),
            _spread(
                Text("  ".join(map(" ".join, dialog.spread)), "bold"),
                Text("Typed: " + typed, "dim"),
            ),
            *table,
        )

    def _asking(self) -> list[Text]:
        prompt = self._prompt
        if self._to_retype:
            name = self._to_retype[0]
            label, value = conditions.fields(self._dialog.conditions, self._dialog.setup)[name]
            return [Text(f"{label} [{value}]: {self._typed}▏")]
        first_line, *more = map(formats.text, prompt.text.split("\n"))
        lines = [
            Text.assemble((first_line, "bold"), "   ", (prompt.status, "dim")),
            *map(Text, more),
        ]
        lines += [Text("   ".join(filter(None, prompt.figures)), "bold")] * bool(prompt.figures)
        if prompt.problem or self._refusal:
            lines.append(Text(formats.text(self._refusal or prompt.problem), "bold red"))
        if self._dialog.foreseen and not (self._dialog.readings or self._dialog.finished):
            lines += [Text(each, "yellow") for each in textwrap.wrap(self._dialog.foreseen, 74)]
        lines += [Text(self._dialog.dropped, "yellow")] * bool(self._dialog.dropped)
        if prompt.kind in ("number", "words") or self._typed:
            lines.append(Text(f"> {self._typed}▏"))
        first = max(0, self._chosen) // _CHOICES_SHOWN * _CHOICES_SHOWN
        for index, label in list(enumerate(prompt.choices))[first : first + _CHOICES_SHOWN]:
            lines.append(Text(f" {index + 1} {label} ", "reverse" if index == self._chosen else ""))
        if prompt.result:
            headline, *rest = _result_lines(prompt.result, prompt.left_out)
            verdict = prompt.result.verdict and prompt.result.outcome
            lines.append(
                Text(headline, _VERDICT_STYLES.get(verdict, "bold red") if verdict else "bold")
            )
            lines += map(Text, rest)
        return lines + [Text(f"Warning: {each}", "yellow") for each in prompt.warnings]

    def _keys(self) -> str:
        if self._to_retype:
            return "Enter: next (empty keeps the value)  Esc: cancel"
        prompt = self._prompt
        if prompt.kind == "words":
            return "Enter: done  Esc: rub out, or cancel"
        choose, ok = ("↑↓", "Enter") if self._dialog.typed else ("↑↓ or a number", "Space")
        keys = {
            choose: "choose" if prompt.choices else "",
            ok: prompt.ok.lower() if self._chosen >= 0 else "",
            "Esc": prompt.back.lower(),
            "r": "reject last" if prompt.can_reject else "",
            "c": "conditions",
            "q": "stop for now",
        }
        return "  ".join(f"{key}: {action}" for key, action in keys.items() if action)


def _spread(left: Text, right: Text) -> Table:
    row = Table.grid(expand=True)
    row.add_column(no_wrap=True)
    row.add_column(no_wrap=True, justify="right")
    row.add_row(left, right)
    return row


def _point_line(point: tables.Point) -> str:
    verdict = formats.words(point.outcome) if point.verdict else ""
    return f"{point.label}: {point.estimates[0].rounded}  {verdict}"


def _result_lines(point: tables.Point, left_out: str) -> list[str]:
    main = point.estimates[0]
    verdict = formats.words(point.outcome) if point.verdict else ""
    shares = (f"{part.name} {part.share_pct:.0f} %" for part in main.budget[:_BUDGET_LINES])
    return [
        f"{main.name} {main.rounded} (k = {main.k})  {verdict}",
        *([f"Left out: {formats.text(left_out)}"] if left_out else []),
        "Most of the variance: " + ", ".join(shares),
    ]


def _chart(dialog: Dialog, width: int, rows: int) -> list[Text]:
    """Bars in eighths of a row, and under them the numbers of the steps."""
    found = plot.of(dialog)
    if found is None:
        return [Text()] * (rows + 1)
    margin = max(len(found.high), len(found.low)) + 1
    columns = max(1, width - margin - 3)
    levels: list[int | None] = [None] * columns
    for (x, y), (next_x, _) in zip(found.line, [*found.line[1:], (1.0, 0.0)], strict=True):
        for column in range(int(x * (columns - 1)), int(next_x * (columns - 1)) + 1):
            levels[column] = 1 + round(y * (8 * rows - 1))
    lines = []
    for row in reversed(range(rows)):
        bars = "".join(_BLOCKS[min(8, max(0, (level or 0) - 8 * row))] for level in levels)
        label = found.high if row == rows - 1 else found.low if row == 0 else ""
        lines.append(Text.assemble((f"{label:>{margin - 1}} ", "dim"), (bars, "blue")))
    marks = Text(" " * margin)
    for mark in found.marks:
        marks.pad_right(max(0, margin + int(mark.x * (columns - 1)) - len(marks)))
        marks.append(mark.label, "bold green" if mark.counted else "yellow")
    return [*lines, marks]
