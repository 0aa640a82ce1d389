"""The runner's view and log, which write to a Dialog in place of the box's display."""

import statistics
from collections import Counter
from dataclasses import replace
from decimal import Decimal
from typing import TYPE_CHECKING

from gravibox.measure.answers import MAX_REASON_CHARS
from gravibox.measure.box_on_host import BoxOnHost
from gravibox.measure.dialog import Answer, Prompt, Reading, Stopped
from gravibox.records.model import Group
from gravibox.report import formats, tables
from gravibox.report.shop_units import ShopUnits
from gravicore import methods
from gravicore.errors import InputError
from gravicore.record import UNCOUNTED
from gravicore.shapes.methods import Latest
from gravicore.shapes.record import GroupParams, Line, Observation, Opening, Result
from gravicore.shapes.setup import Setup
from gravifw.run.log import RunLog, in_units, reading_places, size_of
from gravifw.run.results import departing, named
from gravifw.run.view import GLANCE_MS, StepView

if TYPE_CHECKING:
    from gravifw.run.view import Shown


class DialogLog(RunLog):
    """Updates the dialog with each line of the record, once that is on disk."""

    def __init__(self, box: BoxOnHost) -> None:
        super().__init__(box)
        self._dialog = box.dialog
        self._group = Group({"label": ""})
        self._latest: dict[int, Latest] = {}  # by observation

    def begin(self, header: Opening, setup: Setup, expected_lines: int) -> None:
        super().begin(header, setup, expected_lines)
        self._dialog.setup = setup

    def follow(self, line: Line) -> None:
        super().follow(line)
        dialog = self._dialog
        if line[0] == "setup":
            dialog.setup = line[1]
        elif line[0] == "group":
            self._group = Group(line[1])
            total = sum(1 for _ in methods.load(self.header["procedure"]).groups(self.setup))
            place = f", point {self.groups_done + 1} of {total}" if total > 1 else ""
            dialog.point = line[1]["label"] + place
            dialog.last_point = self.groups_done + 1 == total
            self._publish()
        elif line[0] == "reject":
            self._group.rejections[line[1]["n"]] = line[1]["reason"]
            self._publish()
        elif line[0] == "obs":
            dialog.resumable = True
            self._tell_of(line[1])
        elif line[0] == "result":
            # In a shared run it is only the first meter's.
            dialog.finished += () if "shared" in self.setup else (self.laid_out(line[1]),)

    def laid_out(self, result: Result) -> tables.Point:
        group = replace(self._group, result=result)
        codes = departing(self, group.params.get("volume_ml", "0"), result["warnings"])
        shop = ShopUnits(self.setup["instrument"])
        return tables.point(group, self.groups_done, None, self._small, bool(codes), shop=shop)

    @property
    def _small(self) -> bool:
        sizes_ml = [self.setup["instrument"].get("nominal_ml"), self._group.params.get("volume_ml")]
        return formats.all_small(sizes_ml)

    def _tell_of(self, observation: Observation) -> None:
        self._group.add(observation)
        self._latest[observation["n"]] = self._value_of(observation)
        self._publish()
        reading = self._dialog.readings[-1]
        before = self._group.superseded.intersection(observation.get("replaces", ()))
        confirmed = any("doubt" in x for x in self._group.observations if x["n"] in before)
        # A late blow-out only restates a delivery, and must not sound like another.
        if reading.state == "counted" and (confirmed or not before):
            self._dialog.counted += 1
        self._dialog.tell(str(reading))

    def _value_of(self, observation: Observation) -> Latest:
        if observation not in self.taken or "shared" in self.setup:
            return None
        so_far = self.taken[: self.taken.index(observation) + 1]
        try:
            method = methods.load(self.header["procedure"])
            return method.latest(self.setup, self._group.params, so_far)
        except InputError:
            return None

    def _publish(self) -> None:
        """List the readings for the screen, numbered by kind, without those that were replaced."""
        group, dialog, counts, names = self._group, self._dialog, Counter[str](), {}
        for each in self.taken:
            counts[each["kind"]] += 1
            names[each["n"]] = f"{formats.name(each['kind'])} {counts[each['kind']]}"
        shown = [x for x in group.observations if x["n"] not in group.superseded]
        dialog.readings = tuple(self._reading(each, names.get(each["n"])) for each in shown)
        valued = [each for each in dialog.readings if each.value and each.state != "rejected"]
        dialog.latest = next((each for each in valued[::-1] if each.state == "counted"), None)
        repeats = [latest for each in valued if (latest := self._latest[each.number])]
        values = [Decimal(value) for _, value in repeats]
        figures = (("Mean", statistics.mean), ("Standard deviation", statistics.stdev))
        dialog.spread = [
            (title, self._shown(repeats[0][0], of(values))) for title, of in figures if values[1:]
        ]

    def _reading(self, each: Observation, name: str | None) -> Reading:
        latest, rejection = self._latest[each["n"]], self._group.rejections.get(each["n"])
        doubt, shared = str(each.get("doubt", "")), "copy_of" in each
        uncounted = shared or each["kind"] in UNCOUNTED
        return Reading(
            each["n"],
            each["time_s"],
            name or formats.name(each["kind"]),
            _mass(self.setup, each),
            self._shown(latest[0], Decimal(latest[1])) if latest else "",
            rejection or doubt or "from the first channel" * shared,
            "rejected"
            if rejection
            else "doubtful"
            if doubt
            else "uncounted"
            if uncounted
            else "counted",
            not (rejection or uncounted),
        )

    def _shown(self, name: str, value: Decimal) -> str:
        rounded = formats.to_places(value, reading_places(name, self.setup))
        return formats.with_unit(name, formats.exact(name, rounded, self._small), self._small)


def _mass(setup: Setup, observation: Observation) -> str:
    if "others_l" in observation:
        registers_l = [observation["register_l"], *observation["others_l"]]
        return ", ".join(in_units(setup, f"{each} L") for each in registers_l)
    size = in_units(setup, size_of(observation))
    if "before_g" in observation or size != size_of(observation):
        return size
    for key in ("reading_g", "register_l", "duration_s"):
        if key in observation:
            return formats.with_unit(key, str(observation.get(key)))
    return ""


class DialogView(StepView):
    """In an unattended run, every message is acknowledged and every result saved."""

    def __init__(self, box: BoxOnHost, log: DialogLog, setup: Setup) -> None:
        super().__init__(box, log, setup)
        self.attended, self.draws = box.dialog.attended, False
        self.scripted = box.dialog.scripted
        self._dialog = box.dialog
        self._panel = box.panel
        self._laid_out = log.laid_out
        self._told = ""

    def show(
        self,
        step: "Shown",
        prompt: str = "",
        ok: str = "",
        status: str = "",
        back: str = "menu",
        problem: str | None = None,
    ) -> None:
        self._dialog.show(
            Prompt(
                "watch" if step.hands_free else "step",
                prompt or step.prompt,
                step.count,
                ok.capitalize(),
                step=step.kind,
                back=back.capitalize() or "Cancel",
                status=status,
                figures=tuple(" ".join(each.split()) for each in self.figures),
                problem=problem or "",
                can_reject=back == "menu" and bool(self._log.newest()),
            )
        )

    def describe(self, observation: Observation) -> str:
        for each in self._dialog.readings:
            if each.number == observation["n"]:
                return f"{each.name}, {each.value}" if each.value else each.mass or each.name
        return size_of(observation)

    def pointed_at(self) -> Observation | None:
        answer, self._panel.answer = self._panel.answer, Answer("ok")
        if answer.key != "reject":
            return None
        if not answer.text:
            return self._log.newest()
        listed = {str(each.number) for each in self._dialog.readings if each.can_reject}
        taken = {str(each["n"]): each for each in self._log.taken}
        return taken[answer.text] if answer.text in listed else None

    async def reason_in_words(self) -> str | None:
        prompt = Prompt("words", "Why, in a few words?", ok="Enter", back="Cancel")
        while (answer := await self._ask(prompt)).key == "ok":
            words = " ".join("".join(c if c.isprintable() else " " for c in answer.text).split())
            if len(words) <= MAX_REASON_CHARS:
                return words or "Other"
            prompt = replace(prompt, problem=f"Use at most {MAX_REASON_CHARS} characters")
        return None

    async def tell(self, title: str, text: str) -> bool:
        self._told = text if title == self.name else f"{title}: {text}"
        prompt = Prompt("message", self._told, ok="Continue", back="Menu")
        return (await self._ask(prompt)).key == "ok"

    async def choose(
        self, title: str, labels: list[str], text: str = "", deliberate: bool = False
    ) -> int | None:
        if not self.attended:
            raise Stopped(self._told or text)
        heading = "" if title == self.name else title + ":" * title[-1].isalnum() * bool(text)
        prompt = Prompt(
            "question" if deliberate else "choice",
            f"{heading} {text}".strip() or "Paused",
            ok="Choose",
            choices=tuple(labels),
            back="Menu" if deliberate else "Cancel",
        )
        answer = await self._ask(prompt)
        return labels.index(answer.text) if answer.key == "ok" and answer.text in labels else None

    async def warn(self, codes: list[str]) -> bool:
        """Shows nothing: `review` has shown the warnings with the result."""
        return True

    async def enter_digits(self, step: "Shown", prompt: str, last: str, cursor: int) -> str | None:
        status = f"Last reading: {Decimal(last):f}" if Decimal(last) else ""
        asked = Prompt("number", prompt, step.count, ok="Enter", back="Back", status=status)
        while (answer := await self._ask(asked)).key == "ok":
            whole, _, fraction = answer.text.strip().replace(",", ".").partition(".")
            if whole.isdecimal() and (whole + fraction).isdecimal() and len(whole + fraction) < 15:
                return f"{Decimal(f'{whole}.{fraction}'):f}"
            asked = replace(asked, problem="Type a number, such as 1234.567")
        return None

    async def review(self, group: GroupParams, result: Result, glance: bool) -> bool:
        rejected = [each for each in self._dialog.readings if each.state == "rejected"]
        of_run = departing(self._log, group.get("volume_ml", "0"), ())
        codes = list(dict.fromkeys(result["warnings"] + of_run))
        parts = [each.rpartition(" ") for each in named(self._log, codes)]
        prompt = Prompt(
            "watch" if glance else "result",
            f"Result at {group['label']}",
            ok="Save",
            back="Menu",
            can_reject=True,
            result=self._laid_out(result),
            left_out=", ".join(f"{x.value or x.mass} ({x.remark})" for x in rejected),
            warnings=tuple(about + gap + formats.warning(code) for about, gap, code in parts),
        )
        return (await self._ask(prompt, GLANCE_MS if glance else 0)).key == "ok"

    async def _ask(self, prompt: Prompt, timeout_ms: int = 0) -> Answer:
        """With nobody there, or once the time is up, the answer is OK."""
        self._dialog.show(prompt)
        answered = self.attended and await self._panel.key(timeout_ms)
        return self._panel.answer if answered else Answer("ok")
