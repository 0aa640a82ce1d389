"""What the terminal asks before a run: whatever the options left out, and whether to resume."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Literal

import click

from gravibox.common.errors import BadInput
from gravibox.measure import conditions
from gravibox.measure.folders import Unfinished
from gravibox.measure.run_request import RunRequest
from gravibox.report import formats
from gravibox.settings import keys_of
from gravibox.settings.values import clean
from gravicore.setup import PROCEDURES
from gravicore.shapes.record import Conditions
from gravicore.shapes.setup import Setup
from gravifw import procedures
from gravifw.procedures import NOMINAL

Decision = Literal["resume", "close", "leave"]

_RECENT = timedelta(hours=2)


@dataclass(frozen=True)
class Questions:
    attended: bool

    def text(self, question: str, option: str, default: str | None = None) -> str:
        """Ask for a line. Unattended, take the default, or else refuse and name the option."""
        if self.attended:
            click.echo(question + (f" [{default}]" if default else "") + ": ", nl=False, err=True)
            while line := sys.stdin.readline():
                if line.strip() or default is not None:
                    return line.strip() or default or ""
                click.echo(question + ": ", nl=False, err=True)
            click.echo(err=True)
        if default is None:
            raise BadInput(f"give {option}")
        return default

    def complete(
        self, asked: RunRequest, recorded: bool, waiting: Sequence[str] = ()
    ) -> RunRequest:
        """Ask for whatever is missing. The instrument comes first, for a barcode scanner."""
        request, offered = asked.request, waiting[0] if waiting and self.attended else None
        name = request.instrument or self.text("Instrument", "--instrument", offered)
        asked = replace(asked, request=replace(request, instrument=name))
        if not asked.listed:
            default = "pipette" if recorded else None
            question, option = (
                f"Procedure ({', '.join(PROCEDURES)})",
                f"--procedure: {name} is not in lab.toml",
            )
            procedure = asked.procedure or default or self.text(question, option).lower()
            while procedure not in PROCEDURES:
                click.echo(f"There is no procedure {procedure!r}.", err=True)
                procedure = self.text(question, option).lower()
            asked = self._with_nominal(asked, procedure)
        open_air = not asked.air_settled
        asked = replace(asked, operator=asked.operator or self.text("Operator", "--operator"))
        while True:
            typed = asked.conditions
            if self.attended and "water_temp_c" not in typed:
                typed = self._condition(typed, "water_temp_c")
                if len(typed) == 1 and open_air:
                    typed = self._condition(
                        typed, "air_temp_c", "", ", or none to assume 1.2 kg/m³"
                    )
            setup = replace(asked, conditions=typed).resolve(recorded=recorded)[0]
            typed = self.missing_conditions(setup, typed, {})
            try:
                conditions.check(setup, typed)
                return replace(asked, conditions=typed)
            except BadInput as error:
                if typed == asked.conditions:
                    raise
                click.echo(error, err=True)

    def missing_conditions(
        self, setup: Setup, typed: Conditions, earlier: Conditions
    ) -> Conditions:
        """Ask for the conditions that `typed` lacks, offering those of `earlier`."""
        missing = conditions.missing(setup, typed)
        for name in missing:
            typed = self._condition(typed, name, earlier.get(name))
        if "pressure_hpa" in missing and "humidity_pct" not in typed:
            default = earlier.get("humidity_pct", "")
            typed = self._condition(typed, "humidity_pct", default, "" if default else ", if known")
        return typed

    def _condition(
        self, typed: Conditions, name: conditions.Name, default: str | None = None, hint: str = ""
    ) -> Conditions:
        while True:
            text = self.text(formats.heading(name) + hint, conditions.OPTIONS[name], default)
            try:
                return typed | conditions.read({name: text})
            except BadInput as error:
                click.echo(error, err=True)

    def _with_nominal(self, asked: RunRequest, procedure: str) -> RunRequest:
        settings = dict(asked.request.settings)
        while NOMINAL in procedures.load(procedure).questions and "nominal_ml" not in settings:
            typed = {"nominal_ml": self.text("Nominal volume (mL)", "--nominal")}
            try:
                settings |= clean(typed, keys_of("instrument"))
            except BadInput as error:
                click.echo(str(error).removeprefix("nominal_ml: "), err=True)
        return replace(
            asked, procedure=procedure, request=replace(asked.request, settings=settings)
        )

    def decision(self, run: Unfinished, asked: RunRequest) -> Decision:
        """What to do with an unfinished run. It is left alone if another instrument was named."""
        name, wanted = run.setup["instrument"]["id"], asked.request.instrument
        summary = (
            f"The run on {formats.text(name)} of {formats.time(run.header['utc'])} was cut short. "
            f"Readings kept: {run.readings}."
        )
        click.echo(summary, err=True)
        if (wanted or name).casefold() != name.casefold() or not (self.attended or wanted):
            click.echo("To take it up: gravibox measure --resume", err=True)
            return "leave"
        if not self.attended:  # piped values begin at the first reading, so they never resume
            return "resume" if not asked.typed and _continues(run, asked) else "close"
        decisions: dict[str, Decision] = {"y": "resume", "c": "close", "l": "leave"}
        question = "Resume it, if the balance's zero is unchanged? (yes, close it, later)"
        while (letter := self.text(question, "--resume", "yes")[0].lower()) not in decisions:
            pass
        return decisions[letter]


def _continues(run: Unfinished, asked: RunRequest) -> bool:
    """Whether this is the same job again, and soon enough for its readings to belong together."""
    again = replace(asked, conditions=asked.conditions or run.conditions)
    step_g = run.setup["equipment"]["balance"].get("resolution_g")
    same = "readings" not in run.header and again.resolve(step_g)[0] == run.setup
    return same and datetime.now(UTC) - run.last_at < _RECENT
