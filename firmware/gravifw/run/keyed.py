"""Steps that the operator confirms with a key: a moment in time, a weighing, a delivery."""

from gravicore.decimals import split, to_scaled
from gravifw.run.steps import SETTLE_TIMEOUT_MS, UNSTABLE, Step

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.record import Observation, Weighing, WeighingKind
    from gravifw.run.steps import Marked, Run

_UNMOVED = "The load has not moved since the last weighing."
_NG_PLACES = 9
_SAME_NG, _SAME_DIGITS = 100_000, 5  # readings of one load agree within the larger
_HANDLED = 10  # a change this many times larger is handling, not a draught
_EVAPORATION_NG_MS = 20


class Mark(Step):
    """Records a moment, such as the filling of a pycnometer."""

    kind: "Marked"

    async def take(self, run: "Run") -> "Observation | None":
        if not await self.confirmed(run, "now"):
            return None
        return self.stamp(run, run.panel.clock.now_ms(), {"kind": self.kind})


class _Load:
    """Notices whether the load has moved since a weighing."""

    more_to_come = False

    def __init__(self, run: "Run", weighing: "Weighing") -> None:
        self.weighing = weighing
        self._run, self._grams = run, weighing["reading_g"]
        self._weighed_ng = to_scaled(self._grams, _NG_PLACES)
        self._weighed_ms = run.log.started_ms + to_scaled(weighing["time_s"], 3)
        digit_ng = 10 ** max(0, _NG_PLACES - split(self._grams)[1])
        self._same_ng = max(_SAME_NG, _SAME_DIGITS * digit_ng)
        self._handled = False

    def poll(self) -> None:
        reading = self._run.balance.reading
        if not self._handled and reading and reading.grams and reading.grams != self._grams:
            self._grams = reading.grams
            self._handled = self._differs(reading.grams, _HANDLED * self._same_ng)

    def has_moved(self, reading_g: str) -> bool:
        return self._handled or self._differs(reading_g, self._same_ng)

    def _differs(self, reading_g: str, by_ng: int) -> bool:
        lost_ng = _EVAPORATION_NG_MS * (self._run.panel.clock.now_ms() - self._weighed_ms)
        return not -by_ng - lost_ng <= to_scaled(reading_g, _NG_PLACES) - self._weighed_ng <= by_ng


class Weigh(Step):
    """A stable reading that the balance took after the key was pressed."""

    kind: "WeighingKind"
    weighs = True

    async def take(self, run: "Run") -> "Observation | None":
        if run.typist:
            return await run.typist.weigh(run, self, self.kind)
        load = self._last_load(run)
        while True:
            weighing = await self._weighed(run)
            if weighing is None or load is None or load.has_moved(weighing["reading_g"]):
                return weighing
            labels = ["Go back and load it", "It is a new load"]
            chosen = await run.view.choose("Same load?", labels, _UNMOVED, True)
            if chosen == 1:
                weighing["unmoved"] = True
                return weighing

    def _last_load(self, run: "Run") -> "_Load | None":
        """Return a watcher of the last weighing's load; None if the load need not change."""
        last = run.log.newest()
        if self.kind == "before" or last is None or "reading_g" not in last or "before_g" in last:
            return None
        if not (isinstance(run.watcher, _Load) and run.watcher.weighing is last):
            run.watcher = _Load(run, last)
        return run.watcher

    async def _weighed(self, run: "Run") -> "Weighing | None":
        if run.balance.mode == "print":
            return await self._settled(run, 0)
        while await self.confirmed(run, "weigh"):
            weighing = await self._settled(run, SETTLE_TIMEOUT_MS)
            if weighing:
                return weighing
        return None

    async def _settled(self, run: "Run", timeout_ms: int) -> "Weighing | None":
        run.balance.discard()
        since_ms = run.panel.clock.now_ms()
        problem = run.view.problem(self)
        while True:
            late = timeout_ms and run.panel.clock.now_ms() - since_ms > timeout_ms
            if late:
                run.view.show(self, "", "", "", "cancel", UNSTABLE)
            elif timeout_ms:
                run.view.show(self, "", "", "Settling...", "", problem)
            else:
                run.view.show(self, "", "", "PRINT key", problem=problem)
            if await run.panel.tick() == "back":
                return None
            problem, reading = run.view.problem(self), run.balance.reading
            if problem and timeout_ms:
                return None  # the load may have changed meanwhile, so ask for OK again
            if reading and reading.grams and reading.stable:
                if not problem:
                    weighing: Weighing = {"reading_g": reading.grams, "kind": self.kind}
                    self.stamp(run, reading.at_ms, weighing)
                    return weighing
                run.balance.discard()


class Deliver(Weigh):
    """A weighing that follows a delivery and the instrument's waiting time."""

    def __init__(self, volume: str, drain_s: int, count: str) -> None:
        prompt = (
            "Weigh the receiver with the water" if drain_s else "Deliver %s, weigh the receiver"
        )
        super().__init__("after", prompt.replace("%s", volume), count, True, True)
        self._volume = volume
        self._drain_s = drain_s

    async def take(self, run: "Run") -> "Observation | None":
        if self._drain_s:
            prompt = "Deliver " + self._volume + ". OK when the flow stops"
            if not await self.confirmed(run, "stopped", prompt):
                return None
            due_ms = run.panel.clock.now_ms() + self._drain_s * 1000
            while run.panel.clock.now_ms() < due_ms:
                left_s = (due_ms - run.panel.clock.now_ms() + 999) // 1000
                run.view.show(self, "Let it drain: %d s" % left_s)
                if await run.panel.tick() == "back":
                    return None
        return await super().take(run)
