"""Steps that watch the balance by themselves: a pipette's deliveries, and the end of its test.

Each gives whatever happens next on the pan, which need not be what it asks for.
"""

from gravifw import overlays
from gravifw.run.steps import Step

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.record import Cycle, Observation
    from gravifw.run.steps import Run
    from gravifw.run.watcher import Watcher

_WATCHING = ("watcher", "strokes", "detector", "levels")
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
    watcher.poll()  # a printout is not sent again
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
        if not watcher.accountant.findings or run.view.conditions_problem():
            return None
        # The rest after a recording's last delivery may be its only one to show the evaporation.
        resting = run.balance.recorded and watcher.detector.rested_ms and not watcher.exhausted
        is_last = len(run.log.taken) + 1 == run.log.setup["method"]["repeats"]
        if resting and is_last and not run.log.setup["method"]["blanks"]:
            return None
        return watcher.observe(self)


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
            held = watcher.accountant.held
            next_stroke = findings or (held and not watcher.accountant.is_rest(held))
            self.done = bool(next_stroke) or watcher.has_rested()
        elif findings and len(log.uncounted) < _MOST_SURPLUS:
            return watcher.observe(self)
        elif to_the_end:
            self.done = bool(findings) or watcher.exhausted
        else:
            surplus = any(each["kind"] == "surplus" for each in log.uncounted)
            self.done = surplus or watcher.has_rested()
        return None
