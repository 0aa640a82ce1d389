"""Steps that watch the balance with no key press: a pipette's deliveries, and its test's end.

Each returns whatever happens next on the pan, which need not be what its prompt asked for.
"""

from gravifw import overlays
from gravifw.run.steps import Step

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.record import Cycle, Observation
    from gravifw.run.steps import Run
    from gravifw.run.watcher import Watcher

_WATCHING = ("watcher", "strokes", "detector", "levels")
_MOST_SURPLUS = 100  # uncounted observations, after which a recording is not read further


def _watcher(run: "Run") -> "Watcher":
    if run.watcher is None:
        from gravifw.run.watcher import Watcher

        # Unload the modules now, so that they are freed with the watcher, before the result.
        names = ["gravifw.run." + name for name in _WATCHING]
        run.watching_code = [overlays.load(name) for name in names]
        overlays.unload(names)
        run.watcher = Watcher(run)
    # A pipette's run has no other kind of watcher.
    watcher: Watcher = run.watcher  # type: ignore[assignment]
    watcher.expect(run.group["volume_ml"])
    watcher.poll()  # do not miss a printout, which is sent only once
    return watcher


class Watch(Step):
    """Waits for a delivery."""

    weighs = True
    hands_free = True
    pre_wets: "int | None" = None  # of the tip, if this delivery is its first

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
        """Return (what OK does, the status to show if OK does nothing)."""
        return "", "PRINT key" if watcher.printing else "Watching"

    def look(self, run: "Run", watcher: "Watcher", ok: bool) -> "Cycle | None":
        """Return the next observation, if any. It waits while a sensor is faulty."""
        watcher.blanks = None
        if not watcher.accountant.findings or run.view.conditions_problem():
            return None
        # Read on through the rest after a recording's last delivery: it may show the evaporation.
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
    """Waits until nothing more can belong to the last delivery, or until a recording ends."""

    def look(self, run: "Run", watcher: "Watcher", ok: bool) -> "Cycle | None":
        findings, log = watcher.accountant.findings, run.log
        watcher.blanks = None
        to_the_end = run.balance.recorded and run.last_group
        if findings and findings[0].kind == "touch" and log.setup["method"]["blanks"]:
            findings.pop(0)  # a spare blank cycle, which is not needed
        elif findings and (findings[0].kind == "rest" or watcher.more_to_come):
            return watcher.observe(self)
        elif run.balance.recorded and not to_the_end:
            # Leave the next stroke for the next test point.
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
