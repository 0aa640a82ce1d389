"""The steps that make up a procedure. `take` returns an observation, or None for BACK."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import ModuleType
    from typing import Literal, Protocol

    from gravicore.shapes.record import GroupParams, Observation, WeighingKind
    from gravifw.run.log import RunLog
    from gravifw.run.shapes.station import Station
    from gravifw.run.view import StepView

    Marked = Literal["start_empty", "start_filled"]
    Watched = Literal["settle", "delivery", "blank", "finish"]
    Keyed = Literal["register_start", "register_end"]
    Kind = WeighingKind | Marked | Watched | Keyed | Literal["flow"]

    class Placed(Protocol):
        def next(self) -> int: ...
        def reject(self, observation: Observation, reason: str) -> None: ...

    class Typist(Protocol):
        async def take(self, run: "Run", step: "Step") -> Observation | None: ...
        async def weigh(
            self, run: "Run", step: "Step", kind: WeighingKind
        ) -> Observation | None: ...

    class Watching(Protocol):
        @property
        def more_to_come(self) -> bool:
            """Whether it has seen something that bears on the last observation."""

        def poll(self) -> None: ...


SETTLE_TIMEOUT_MS = 30000
UNSTABLE = "Balance not stable. Check draughts, vibration and the pan."


class Run:
    """The state that the steps of a run share."""

    group: "GroupParams"
    positions: "Placed"
    last_group = False

    def __init__(self, box: "Station", log: "RunLog", view: "StepView") -> None:
        self.box = box
        self.log = log
        self.panel = box.panel
        self.balance = box.hardware.balance
        is_typed = self.balance.mode == "typed"
        self.typist: Typist | None = self.balance if is_typed else None  # type: ignore[assignment]
        self.view = view
        others = log.setup["shared"].get("others", []) if "shared" in log.setup else []
        self.names = [each["id"] for each in [log.setup["instrument"]] + others]  # on one tank
        self.watcher: Watching | None = None  # polled on every tick, in menus too
        self.watching_code: list[ModuleType] = []  # the watcher's modules, freed with it
        self.spoiled: str | None = None  # why a step's joined readings must be taken again

    def latest(self, kind: str) -> "Observation":
        """Return the last observation of this kind before the step that is being taken."""
        return [x for x in self.log.taken[: self.positions.next()] if x["kind"] == kind][-1]


class Step:
    """One step of a procedure, which gives one observation.

    `count` is the progress shown in the title. A `joined` step depends on the step before, so both
    are rejected and redone together. A `timed` step is part of a series that a power cut spoils.
    With `conditions`, the water and air readings are recorded too.
    """

    weighs = False
    hands_free = False
    note = ""  # shown below the weight, in place of the last value
    about = ""  # begins a message about this step: "Filling 2: "
    ends_series = False  # a calculation of the series follows it
    done = False  # set by a step that ends with nothing to record

    def __init__(
        self,
        kind: "Kind",
        prompt: str,
        count: str = "",
        conditions: bool = False,
        joined: bool = False,
        timed: bool = False,
    ) -> None:
        self.kind = kind
        self.prompt = prompt
        self.count = count
        self.conditions = conditions
        self.joined = joined
        self.timed = timed

    async def take(self, run: Run) -> "Observation | None":
        raise NotImplementedError

    def stamp(self, run: Run, at_ms: int, observation: "Observation") -> "Observation":
        """Add the time, and the conditions if this step records them."""
        observation["time_s"] = run.log.time_s(at_ms)
        if self.conditions:
            run.box.sensors.add_to(observation)
        return observation

    async def confirmed(self, run: Run, ok: str, prompt: str = "") -> bool:
        """Wait for OK, which counts only while nothing is wrong. False for BACK."""
        while True:
            problem = run.view.problem(self)
            run.view.show(self, prompt, "" if problem else ok, problem=problem)
            key = await run.panel.tick()
            if key == "back" or (key == "ok" and not run.view.problem(self)):
                return key == "ok"
