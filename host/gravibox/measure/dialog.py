"""The dialog between a run and its operator: the run's thread asks, and a screen answers."""

import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from threading import Lock
from typing import Literal, NamedTuple

from gravibox.common.errors import BadInput, CheckFailed
from gravibox.common.wording import quoted
from gravibox.measure import conditions
from gravibox.measure.answers import Given
from gravibox.report import tables
from gravibox.sheets.logs import Sample
from gravicore.shapes.record import Conditions
from gravicore.shapes.setup import Setup
from gravifw.run.log import in_units

Key = Literal["ok", "back", "reject"]

_FAULT_MS = 15_000  # an unattended run waits this long for the balance's problem to clear
_BLANK_MS = 50_000  # and this long for its last blanks, which need up to 40 s of rest
_MOST_ENTERED = 5000
_KEPT_SAMPLES = 200_000  # eleven hours at five readings a second


class Stopped(CheckFailed):
    """The run cannot go on now. The readings that it has accepted stay in its journal."""


class NoRest(Exception):
    """All deliveries are made, but the load does not stay still long enough for a blank."""


class Answer(NamedTuple):
    key: Key
    text: str = ""  # a choice's label, what was typed, or the number of the reading to reject


@dataclass(frozen=True)
class Prompt:
    """What the run is waiting for. Two that compare equal ask the same question."""

    # "step" waits for a key and "watch" for the balance. A "question" is a choice with no default.
    kind: Literal[
        "wait", "step", "watch", "message", "choice", "question", "number", "words", "result"
    ]
    text: str
    count: str = ""  # "3/10"
    ok: str = ""  # what OK does, if anything
    choices: tuple[str, ...] = ()
    step: str = ""  # the kind of the procedure's step, such as "delivery"
    back: str = field(default="", compare=False)
    status: str = field(default="", compare=False)
    # While a meter's tank fills: the time left, the quantity, the rate and its band
    figures: tuple[str, ...] = field(default=(), compare=False)
    problem: str = field(default="", compare=False)
    can_reject: bool = field(default=False, compare=False)
    result: tables.Point | None = field(default=None, compare=False)
    left_out: str = field(default="", compare=False)  # the result's rejected readings, in words
    warnings: tuple[str, ...] = field(default=(), compare=False)


class Reading(NamedTuple):
    """One observation of the current test point."""

    number: int
    time_s: str  # since the run began
    name: str  # "Delivery 3"
    mass: str
    value: str  # the volume or error that it gives, if it ends a repeat
    remark: str  # why it was rejected, or is in doubt
    state: Literal["counted", "doubtful", "rejected", "uncounted"]
    can_reject: bool

    def __str__(self) -> str:
        name = "Left out" if self.state == "rejected" else self.name
        said = "  ".join(filter(None, [self.value, self.remark]))
        return f"{self.time_s:>7} s  {name:12} {self.mass:>13}  {said}"


class Dialog:
    """The run replaces each public value whole, so a screen may read them at any moment."""

    attended = True
    scripted = False  # the answers come through a pipe
    typed = False  # the weights are typed in, and wait in `entered` until their step takes them

    def __init__(self, tell: Callable[[str], None] = lambda text: None) -> None:
        self.tell = tell  # is called with a line of text for each reading
        self.asked: tuple[int, Prompt] = (0, Prompt("wait", "Starting"))  # with its serial number
        self.setup: Setup | None = None
        self.started_ms = 0  # the record's time 0, on the signal's clock
        self.resumable = False  # whether the journal has a reading
        self.foreseen = ""  # the departures that are known before the first reading
        self.point = ""  # "200 µL, point 1 of 3"
        self.last_point = False
        self.readings: tuple[Reading, ...] = ()
        self.latest: Reading | None = None  # the last counted reading that gave a value
        self.counted = 0  # how many readings have been counted, over all test points
        self.spread: list[tuple[str, str]] = []  # mean and deviation of the repeats so far
        self.finished: tuple[tables.Point, ...] = ()
        self.conditions: Conditions = {}
        self.conditions_s = time.time()  # when they were typed
        self.given: list[Given] = []  # answers for the steps of a recording, until they are used
        self.entered: deque[str] = deque()
        self.dropped = ""  # says which entered values were not taken
        self.weight: Sample | None = None  # None while the balance has a problem
        self.on_sample: Callable[[Sample], object] = lambda sample: None
        self._signal: deque[Sample] = deque(maxlen=_KEPT_SAMPLES)
        self._answer: Answer | None = None
        self._stop_reason = ""
        self._lock = Lock()

    def answer(self, serial: int, answer: Answer) -> bool:
        """Give an answer. False if prompt `serial` is no longer shown, or does not allow it."""
        with self._lock:
            current, prompt = self.asked
            possible = {"ok": prompt.ok, "back": prompt.back, "reject": prompt.can_reject}
            unchosen = prompt.choices and answer.key == "ok" and answer.text not in prompt.choices
            if serial != current or not possible[answer.key] or unchosen:
                return False
            self._answer = answer
            return True

    def enter(self, text: str) -> None:
        """Add typed values, one to a line."""
        lines = [line for each in text.splitlines() if (line := each.strip("\ufeff \t"))]
        if len(lines) + len(self.entered) > _MOST_ENTERED:
            raise BadInput(f"enter at most {_MOST_ENTERED} values at a time")
        self.dropped = ""
        self.entered.extend(lines)

    def retype(self, given: Mapping[str, str]) -> None:
        """Change the conditions, for the readings from now on."""
        typed = self.conditions | conditions.read(given, self.setup)
        if self.setup:
            conditions.check(self.setup, typed)
        self.conditions, self.conditions_s = typed, time.time()

    def in_units(self, text: str) -> str:
        return in_units(self.setup, text) if self.setup else text

    def stop(self, reason: str) -> None:
        self._stop_reason = reason

    def signal(self, span_ms: int | None = None) -> list[Sample]:
        """The weights so far, or those of the last `span_ms`."""
        with self._lock:
            found: list[Sample] = []
            for sample in reversed(self._signal):
                if span_ms and sample.at_ms < self._signal[-1].at_ms - span_ms:
                    break
                found.append(sample)
        return found[::-1]

    # The run's thread calls the methods below.

    def show(self, prompt: Prompt) -> None:
        with self._lock:
            serial, shown = self.asked
            if prompt != shown:
                serial, self._answer = serial + 1, None
            self.asked = serial, prompt

    def drop_entered(self) -> None:
        if self.entered:
            count, first = len(self.entered), quoted(self.entered[0])
            self.dropped = f"Not taken, so enter it again: {first}"
            self.dropped += f" and the {count - 1} after it." if count > 1 else "."
            self.entered.clear()

    def weigh(self, sample: Sample) -> None:
        with self._lock:
            self._signal.append(sample)
        self.weight = sample
        self.on_sample(sample)

    def take(self, now_ms: int, balance_problem: str | None) -> Answer | None:
        """The operator's answer, if one is waiting. Called at every tick of the run."""
        if balance_problem:
            self.weight = None
        if self._stop_reason:
            self.drop_entered()
            raise Stopped(self._stop_reason)
        with self._lock:
            answer, self._answer = self._answer, None
            if answer:
                # Until the run shows its next prompt, there is nothing to answer.
                serial, prompt = self.asked
                self.asked = serial + 1, replace(prompt, ok="", back="", can_reject=False)
        return answer


class Unattended(Dialog):
    """Nobody answers, so a run that makes no progress has to end by itself."""

    attended = False

    def __init__(self, tell: Callable[[str], None], patience_s: int | None) -> None:
        super().__init__(tell)
        self._patience_s = patience_s  # None waits for a recording's end
        self._progress: tuple[str, str] | None = None
        self._progress_ms = self._healthy_ms = 0
        self._announced = ""

    def take(self, now_ms: int, balance_problem: str | None) -> Answer | None:
        prompt = self.asked[1]
        if self._progress != (self.point, prompt.count):
            self._progress = self.point, prompt.count
            self._progress_ms = self._healthy_ms = now_ms
        if not balance_problem:
            self._healthy_ms = now_ms
        if self._patience_s:
            if prompt.step == "delivery" and self.point != self._announced:
                self._announced = self.point
                self.tell(f"Ready. {prompt.text}.")
            waited_ms = now_ms - self._progress_ms
            late = waited_ms > 1000 * self._patience_s
            last_blanks = self.last_point and prompt.step == "blank"
            if last_blanks and not balance_problem and (late or waited_ms > _BLANK_MS):
                self._progress = None
                raise NoRest
            if late or now_ms - self._healthy_ms > _FAULT_MS:
                awaited = "weight" if prompt.kind == "wait" else "step that counts"
                raise Stopped(prompt.problem or f"no {awaited} came for {self._patience_s} s")
        return super().take(now_ms, balance_problem)
