"""Steps that watch the balance by themselves: a pipette's deliveries and evaporation blanks.

Each gives whatever happens next on the pan, which need not be what it asks for.
"""

from gravicore.decimals import to_scaled
from gravicore.evaporation import SMALL_UL
from gravifw import overlays
from gravifw.run.steps import Step

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.record import Cycle, Observation
    from gravifw.run.blanks import BlankFinder
    from gravifw.run.levels import Sample
    from gravifw.run.steps import Run
    from gravifw.run.watcher import Watcher

_WATCHING = ("watcher", "blanks", "strokes", "detector", "levels")
_WAIT_MS = 10000
_SHORTEST_CYCLE_MS = 4000  # an earlier OK was meant for the blank before
_PATIENCE = 3  # so many plain waits pass before they stand in for whole cycles
_MOST_SURPLUS = 100  # the rest of a longer recording is not read


def _watcher(run: "Run") -> "Watcher":
    if run.watcher is None:
        from gravifw.run.watcher import Watcher

        # Its code now lasts only as long as this watcher, which goes before a result is computed.
        names = ["gravifw.run." + name for name in _WATCHING]
        run.watching_code = [overlays.load(name) for name in names]
        overlays.unload(names)
        run.watcher = Watcher(run)
    watcher: Watcher = run.watcher  # type: ignore[assignment]  # a pipette's run has no other
    watcher.expect(run.group["volume_ml"])
    return watcher


class Watch(Step):
    """Waits for a delivery."""

    weighs = True
    hands_free = True

    async def take(self, run: "Run") -> "Observation | None":
        watcher, key = _watcher(run), None
        settle = Watch("settle", "Let the vessel settle on the pan", self.count)
        while key != "back":
            observation = self.look(run, watcher, key == "ok")
            if observation or self.done:
                return observation
            ok, status = self.keys(run, watcher)
            problem = run.view.problem(self) or watcher.unstable()
            run.view.show(
                self if watcher.detector.base else settle, "", ok, status, "menu", problem
            )
            key = await run.panel.tick()
        return None

    def keys(self, run: "Run", watcher: "Watcher") -> "tuple[str, str]":
        """What OK does, and else what the step is doing."""
        return "", "PRINT key" if watcher.printing else "Watching"

    def look(self, run: "Run", watcher: "Watcher", ok: bool) -> "Cycle | None":
        """A finding waits while a sensor is at fault, since a delivery needs its conditions."""
        watcher.blanks = None
        if watcher.accountant.findings and not (self.conditions and run.view.conditions_problem()):
            return watcher.observe(self)
        return None


class Blank(Watch):
    """A whole cycle with no delivery, or else an undisturbed wait."""

    def __init__(self, count: str, volume_ml: str) -> None:
        self._small = to_scaled(volume_ml, 6) <= SMALL_UL * 1000
        prompt = "Blank: add nothing, leave the vessel"
        super().__init__(
            "blank", "Blank: open, close, add no water" if self._small else prompt, count
        )

    def keys(self, run: "Run", watcher: "Watcher") -> "tuple[str, str]":
        blanks = watcher.blanks
        start = watcher.accountant.mark if watcher.printing else blanks and blanks.wait_start
        left_ms = _WAIT_MS - (run.panel.clock.now_ms() - start[1] if start else 0)
        if watcher.printing and left_ms <= 0:
            return "", "PRINT key"
        if self._small and not watcher.printing:
            return ("done", "") if blanks and blanks.start else ("", "Wait")
        return "", "%d s" % max(0, (left_ms + 999) // 1000)

    def look(self, run: "Run", watcher: "Watcher", ok: bool) -> "Cycle | None":
        blanks, findings = watcher.find_blanks(), watcher.accountant.findings
        if findings and findings[0].kind == "touch":
            touch = findings.pop(0)
            blanks.begin_anew()
            return self._blank(watcher, touch.before, touch.after, False)
        if findings:
            blanks.begin_anew()
            return watcher.observe(self)
        if watcher.printing:
            start, end = watcher.accountant.mark, watcher.printed
            if start and end and end[1] - start[1] >= _WAIT_MS:
                return self._blank(watcher, start, end, not (self._small and run.view.attended))
        else:
            return self._found(run, watcher, blanks, ok and self._small)
        return None

    def _found(
        self, run: "Run", watcher: "Watcher", blanks: "BlankFinder", ok: bool
    ) -> "Cycle | None":
        start, level = blanks.start, watcher.detector.base
        if ok and start and level and level.at_ms - start[1] >= _SHORTEST_CYCLE_MS:
            blanks.cycle_end = level.mass, level.at_ms  # the operator vouches for this cycle
        if start and blanks.cycle_end:  # one that the detector did not take for a touch
            end = blanks.cycle_end
            blanks.begin_anew(end)
            return self._blank(watcher, start, end, False)
        taken = [each for each in run.log.accepted if each["kind"] == "blank"]
        needed = run.log.setup["method"]["blanks"] - len(taken)
        if not self._small or any("still" in each for each in taken):
            needed = 1
        elif taken or run.view.attended:
            needed = _PATIENCE
        if len(blanks.waits) < needed:
            return None
        start, end = blanks.waits.pop(0)
        blanks.start = end
        return self._blank(watcher, start, end, True)

    def _blank(self, watcher: "Watcher", start: "Sample", end: "Sample", still: bool) -> "Cycle":
        watcher.accountant.pass_blank(start, end)
        blank = watcher.cycle("blank", start, end)
        if still:
            blank["still"] = True
        return blank


class SharedBlank(Step):
    """A blank of the first channel, which serves every channel at this volume."""

    hands_free = True

    def __init__(self, count: str, index: int) -> None:
        super().__init__("blank", "", count)
        self._index = index

    async def take(self, run: "Run") -> "Observation | None":
        blank = run.log.blanks[self._index].copy()
        blank.pop("replaces", None)
        blank["copy_of"] = blank["n"]
        return self.stamp(run, run.panel.clock.now_ms(), blank)


class Finish(Watch):
    """Waits until the last delivery can have no late part, or to the end of a recording."""

    def look(self, run: "Run", watcher: "Watcher", ok: bool) -> "Cycle | None":
        findings, log = watcher.accountant.findings, run.log
        watcher.blanks = None
        to_the_end = run.balance.recorded and run.last_group
        if findings and findings[0].kind == "touch" and log.setup["method"]["blanks"]:
            findings.pop(0)  # one more blank
        elif findings and (findings[0].kind == "rest" or watcher.more_to_come):
            return watcher.observe(self)
        elif run.balance.recorded and not to_the_end:
            # The next stroke is the next point's to judge.
            self.done = bool(findings) or watcher.has_rested() or watcher.is_next_point()
        elif findings and len(log.uncounted) < _MOST_SURPLUS:
            return watcher.observe(self)
        elif to_the_end:
            self.done = bool(findings) or watcher.exhausted
        else:
            surplus = any(each["kind"] == "surplus" for each in log.uncounted)
            self.done = surplus or watcher.has_rested()
        return watcher.with_last_rest() if self.done and run.balance.recorded else None
