"""The open record of a run. Everything is on flash before a method here returns."""

from gravicore import warnings
from gravicore.decimals import from_scaled, split
from gravicore.record import record_id

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.record import (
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

_PLACES = {"error_pct": 2, "impurity_factor": 6, "density_kg_m3": 3}


class RunLog:
    """Holds only the current group's accepted observations; the journal has the rest."""

    header: "Opening"
    setup: "Setup"

    def __init__(self, box: "Station") -> None:
        self.record_id = ""
        self.accepted: list[Observation] = []
        self.groups_done = 0
        self.group_open = False
        self.last_result: Result | None = None
        self.verdicts: dict[str, int] = {}  # of the latest phase: as-left supersedes as-found
        self.status: str | None = None
        self._box = box
        self._phase: str | None = None
        self._count = 0
        self.last_time_s = "0"
        self.started_ms = box.clock.now_ms()

    @property
    def seq(self) -> int:
        """The record's number, once it is sealed."""
        return self._box.journal.last_seq

    def begin(self, header: "Opening", setup: "Setup", expected_lines: int) -> None:
        self.record_id = self._box.journal.begin(header, setup, expected_lines)
        self.header, self.setup = header, setup

    def take_up(self) -> None:
        """Follow the record that a restart left open."""
        for line in self._box.journal.open_lines():
            self.follow(line)
            self._box.panel.keep_alive()

    def time_s(self, at_ms: int) -> str:
        return from_scaled((at_ms - self.started_ms) // 100, 1)

    def observe(self, observation: "Observation") -> None:
        observation["n"] = self._count + 1
        self.add(("obs", observation))

    def observe_rejected(self, observation: "Observation", reason: str) -> None:
        """The rejection goes first, so that a power cut cannot leave the reading accepted."""
        observation["n"] = self._count + 1
        self._reject(observation, reason)
        self.add(("obs", observation))

    def reject_last(self, reason: str) -> None:
        self._reject(self.accepted[-1], reason)

    def _reject(self, observation: "Observation", reason: str) -> None:
        rejection: Rejection = {"n": observation["n"], "reason": reason}
        self.add(("reject", rejection))

    def note(self, text: str) -> None:
        note: Note = {"text": text, "utc": self._box.wallclock.text()}
        self.add(("note", note))

    def conclude(self, result: "Result") -> None:
        self.accepted = []  # first, since the heap is at its fullest while a result is written
        self.add(("result", result))

    def close(self, status: "Status", reason: str = "") -> None:
        self._box.panel.busy("Sealing the record...")
        codes = warnings.for_run(self.setup, self.header["utc"], self.header["clock_trusted"])
        end: End = {"status": status, "utc": self._box.wallclock.text(), "warnings": codes}
        if reason:
            end["reason"] = reason
        self.add(("end", end))
        self._box.seal()

    def add(self, line: "Line") -> None:
        self._box.journal.append(*line)
        # Serial bytes vanish while flash is erased, so whatever was arriving is suspect.
        self._box.hardware.balance.discard()
        self.follow(line)

    def follow(self, line: "Line") -> None:
        """Take in a line that is on flash."""
        if line[0] == "obs":
            if line[1]["n"] > self._count:
                self.accepted.append(line[1])
            self._count, self.last_time_s = line[1]["n"], line[1]["time_s"]
        elif line[0] == "reject":
            number = line[1]["n"]
            self._count = max(self._count, number)
            self.accepted = [each for each in self.accepted if each["n"] != number]
        elif line[0] == "group":
            self.group_open, self.last_result = True, None  # a result takes 2 KB of heap
            if line[1].get("phase") != self._phase:
                self._phase, self.verdicts = line[1].get("phase"), {}
        elif line[0] == "result":
            self.accepted, self.group_open, self.last_result = [], False, line[1]
            self.groups_done += 1
            verdict = verdict_text(line[1])
            for key in (verdict, line[1].get("leans", "")):
                self.verdicts[key] = self.verdicts.get(key, 0) + 1
        elif line[0] == "end":
            self.status = line[1]["status"]
        elif line[0] == "header":
            self.header = line[1]
            self.record_id = record_id(line[1]["box"], line[1]["journal"], line[1]["seq"])
        elif line[0] == "setup":
            self.setup = line[1]


def verdict_text(result: "Result") -> str:
    return result["verdict"] or ("no verdict" if "no-verdict" in result["warnings"] else "no limit")


def reading_places(name: str, setup: "Setup") -> int:
    """Decimals for a single value: a volume gets those of the balance."""
    return _PLACES.get(name, max(0, split(setup["equipment"]["balance"]["resolution_g"])[1]))


def nominal_of(group: "GroupParams", name: str) -> "str | None":
    """What a value of this name should come to. Only a volume has that."""
    return group.get("volume_ml") if name == "volume_ml" else None
