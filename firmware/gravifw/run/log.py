"""The open record of a run. Each method has written to flash by the time it returns."""

from gravicore import warnings
from gravicore.decimals import from_scaled, split, to_scaled
from gravicore.record import UNCOUNTED, record_id

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeVar

    from gravicore.shapes.record import (
        Cycle,
        End,
        GroupParams,
        Line,
        Note,
        Observation,
        Opening,
        Rejection,
        Result,
        Status,
    )
    from gravicore.shapes.setup import Setup
    from gravifw.run.shapes.station import Station

    Timed = TypeVar("Timed", bound=Observation)

_PLACES = {"error_pct": 2, "impurity_factor": 6, "density_kg_m3": 3}


class RunLog:
    """Keeps only the current group's observations in memory; the journal has the rest."""

    header: "Opening"
    setup: "Setup"

    def __init__(self, box: "Station") -> None:
        self.record_id = ""
        # An observation for each step so far. A rejected one keeps its place until it is repeated.
        self.taken: list[Observation] = []
        self.uncounted: list[Cycle] = []
        self.blanks: list[Cycle] = []  # the first channel's, which the other channels share
        self.last_cycle: Cycle | None = None  # the latest recorded change on the pan
        self.register: Observation | None = None  # the meters' registers, as last keyed in
        self.left_out: list[str] = []  # the size and reason of each rejected reading
        self.groups_done = 0
        self.group_open = False
        self.last_result: Result | None = None
        self.status: str | None = None
        self._box = box
        self._count = 0
        self._to_repeat: list[int] = []  # the numbers of the rejected observations in `taken`
        self._reason = ""  # of the last rejection, whose observation may be the next line
        self._shares_blanks = False
        self.last_time_s = "0"
        self.started_ms = box.clock.now_ms()

    @property
    def accepted(self) -> "list[Observation]":
        """The accepted observations in the plan's order, followed by the uncounted ones."""
        return [each for each in self.taken + self.uncounted if each["n"] not in self._to_repeat]

    def of_run(self) -> "list[str]":
        """Return the warnings that do not depend on the readings."""
        return warnings.for_run(self.setup, self.header["utc"], self.header["clock_trusted"])

    def is_taken(self, position: int) -> bool:
        return position < len(self.taken) and self.taken[position]["n"] not in self._to_repeat

    def newest(self) -> "Observation | None":
        """Return the most recently measured reading of a planned step that is still accepted."""
        found = None
        for each in self.taken:
            measured = each["n"] not in self._to_repeat and "copy_of" not in each
            if measured and (found is None or each["n"] > found["n"]):
                found = each
        return found

    def begin(self, header: "Opening", setup: "Setup", expected_lines: int) -> None:
        self.record_id = self._box.journal.begin(header, setup, expected_lines)
        self.header, self.setup = header, setup

    def take_up(self) -> None:
        """Replay the record that a restart left open."""
        for line in self._box.journal.open_lines():
            self.follow(line)
            self._box.panel.keep_alive()

    def time_s(self, at_ms: int) -> str:
        return from_scaled((at_ms - self.started_ms) // 100, 1)

    def observe(self, observation: "Observation") -> None:
        observation["n"] = self._count + 1
        self.add(("obs", observation))

    def observe_at(self, position: int, observation: "Observation") -> None:
        """Record an observation for this step of the plan, unless it restates another step's."""
        replaces = observation.get("replaces", [])
        if position < len(self.taken) and not any(each["n"] in replaces for each in self.taken):
            observation["replaces"] = [self.taken[position]["n"]] + replaces
        self.observe(observation)

    def observe_rejected(self, observation: "Observation", reason: str) -> None:
        """Write the rejection first, so that a power cut cannot leave the reading accepted."""
        observation["n"] = self._count + 1
        self.reject(observation, reason)
        self.add(("obs", observation))

    def reject(self, observation: "Observation", reason: str) -> None:
        rejection: Rejection = {"n": observation["n"], "reason": reason}
        self.add(("reject", rejection))

    def note(self, text: str) -> None:
        note: Note = {"text": text, "utc": self._box.wallclock.text()}
        self.add(("note", note))

    def conclude(self, result: "Result") -> None:
        self._forget_group()  # first, since the heap is at its fullest while a result is written
        self.add(("result", result))

    def close(self, status: "Status", reason: str = "") -> None:
        self._box.panel.busy("Sealing the record...")
        end: End = {"status": status, "utc": self._box.wallclock.text(), "warnings": self.of_run()}
        if reason:
            end["reason"] = reason
        self.add(("end", end))
        self._box.seal()

    def add(self, line: "Line") -> None:
        self._box.journal.append(*line)
        # Serial bytes are lost while flash is erased, so discard whatever was arriving.
        self._box.hardware.balance.discard()
        self.follow(line)

    def follow(self, line: "Line") -> None:
        """Update the log's state from a line that is on flash."""
        if line[0] == "obs":
            self._observed(line[1])
        elif line[0] == "reject":
            self._count, self._reason = max(self._count, line[1]["n"]), line[1]["reason"]
            for each in self._withdraw(line[1]["n"]):
                self._leave_out(each)
        elif line[0] == "group":
            self.group_open, self.last_result = True, None  # a result takes 2 KB of heap
            first = int(self.setup["instrument"].get("test_channels", "1")[0])
            self.left_out, self._shares_blanks = [], line[1].get("channel") == first
            if self._shares_blanks:
                self.last_cycle = None  # pre-wetting for a new volume is no part of its test
        elif line[0] == "result":
            self._forget_group()
            self.group_open, self.last_result = False, line[1]
            self.groups_done += 1
        elif line[0] == "end":
            self.status = line[1]["status"]
        elif line[0] == "header":
            self.header = line[1]
            self.record_id = record_id(line[1]["box"], line[1]["journal"], line[1]["seq"])
        elif line[0] == "setup":
            self.setup = line[1]

    def _observed(self, observation: "Observation") -> None:
        self.last_time_s = observation["time_s"]
        if "register_l" in observation:  # a correction keeps its time, so it may be the earlier
            self.register = _later(self.register, observation)
        if "before_g" in observation and "copy_of" not in observation:
            self.last_cycle = _later(self.last_cycle, observation)
        if observation["n"] <= self._count:
            self._leave_out(observation)
            return
        self._count, replaces = observation["n"], observation.get("replaces", [])
        for number in replaces:
            self._withdraw(number)
        numbers = [each["n"] for each in self.taken]
        if "before_g" in observation and observation["kind"] in UNCOUNTED:
            # A tare or a lifted vessel does not affect the result.
            if observation["kind"] != "reset":
                self.uncounted.append(observation)
        elif replaces and replaces[0] in numbers:
            self.taken[numbers.index(replaces[0])] = observation
            self._to_repeat.remove(replaces[0])
        else:
            self.taken.append(observation)

    def _withdraw(self, number: int) -> "list[Observation]":
        """Stop counting the observation with this number. Return it in a list, if it counted."""
        found = [each for each in self.accepted if each["n"] == number]
        self.uncounted = [each for each in self.uncounted if each["n"] != number]
        if found and found[0] in self.taken:
            self._to_repeat.append(number)
        return found

    def _leave_out(self, observation: "Observation") -> None:
        self.left_out.append(left_out_text(self.setup, observation, self._reason))

    def _forget_group(self) -> None:
        if self._shares_blanks and self.taken:
            self.blanks = [each for each in self.taken if each["kind"] == "blank"]
        self.taken, self.uncounted, self._to_repeat = [], [], []


def _later(held: "Timed | None", new: "Timed") -> "Timed":
    return held if held and to_scaled(new["time_s"], 1) < to_scaled(held["time_s"], 1) else new


def in_units(setup: "Setup", text: str) -> str:
    """Restate a quantity for the display in the units of a meter's technician."""
    if setup["instrument"].get("procedure") != "meter":
        return text
    from gravicore.meter_units import restated

    return restated(setup["instrument"], text)


def size_of(observation: "Observation") -> str:
    """Describe a reading for the display: its gain in g, or else what was read."""
    if "before_g" in observation:
        places = max(split(observation["reading_g"])[1], 0)
        gain = to_scaled(observation["reading_g"], places) - to_scaled(
            observation["before_g"], places
        )
        return "%s%s g" % ("+" if gain >= 0 else "", from_scaled(gain, places))
    if "reading_g" in observation:
        return observation["reading_g"] + " g"
    if "register_l" in observation:
        return observation["register_l"] + " L"
    return "at %s s" % observation["time_s"]


def left_out_text(setup: "Setup", observation: "Observation", reason: str) -> str:
    has_size = "reading_g" in observation or "register_l" in observation
    return in_units(setup, size_of(observation)) + " " + reason if has_size else reason


def reading_places(name: str, setup: "Setup") -> int:
    """Return the decimals to show for one value. A volume gets as many as the balance."""
    # A run that is typed on a computer may state no resolution.
    step_g = setup["equipment"]["balance"].get("resolution_g", "0.00001")
    return _PLACES.get(name, max(0, split(step_g)[1]))


def size_of_unit(setup: "Setup", group: "GroupParams") -> "str | None":
    """Return the volume that decides between µL, mL and L: the instrument's nominal one."""
    return setup["instrument"]["nominal_ml"] if "volume_ml" in group else None


def extended(stroke: "Cycle", late: "Cycle") -> "Cycle":
    """Return a copy of `stroke` that replaces it, and ends where the change `late` ends."""
    whole = stroke.copy()
    later = to_scaled(late["time_s"], 1) - to_scaled(stroke["time_s"], 1)
    whole["cycle_s"] = from_scaled(to_scaled(stroke["cycle_s"], 1) + later, 1)
    whole["reading_g"], whole["time_s"] = late["reading_g"], late["time_s"]
    whole["replaces"] = [stroke["n"]]
    return whole
