"""Holds the valve open, or the diverter thrown, for as long as that is known to be safe.

The output drops by itself unless `holds` renews it (drivers/valve.py), so a crash needs no code.
"""

from gravicore import meter_units
from gravicore.decimals import from_scaled, to_scaled

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.box import ValveSettings
    from gravifw.run.steps import Run, Step
    from gravifw.run.tank import Tank

_SILENT_MS = 1500
_RISE_S = 5
_STUCK = "The valve did not shut"


class Shutoff:
    def __init__(self, run: "Run", tank: "Tank", settings: "ValveSettings") -> None:
        self._run, self._tank, self._valve = run, tank, run.box.hardware.valve
        self.fault = ""
        # A reading below zero means that the balance was zeroed with water in the tank.
        self._room_ul = to_scaled(settings["tank_l"], 6) - max(0, tank.before_ul)
        planned_ul_s = max(1, to_scaled(run.group["flow_l_h"], 4) // 36)
        rise_s = settings.get("rise_s", _RISE_S)
        # Water counts as arriving at a tenth of the planned rate, once the balance can show it.
        self._rise_ul = max(3 * tank.step_ul, planned_ul_s * rise_s // 10)
        self._patience_ms = 1000 * max(rise_s, 12 * tank.step_ul // planned_ul_s)
        self._risen_to_ul = 0
        self._opened_ms: int | None = None
        self._risen_ms = 0
        self._reached = False

    async def has_room(self) -> bool:
        """If the tank cannot hold the quantity, ask whether to fill it as far as it goes."""
        run, tank = self._run, self._tank
        if self._room_ul >= tank.wanted_ul:
            return True
        room_l, labels = from_scaled(max(0, self._room_ul), 6), ["Drain it, weigh again"]
        text = "It has room for only %s." % meter_units.volume(run.log.setup["instrument"], room_l)
        labels += ["Stop when it is full"] * (2 * self._room_ul > tank.wanted_ul)
        chosen = await run.view.choose("Tank too full", labels, text)
        tank.wanted_ul = self._room_ul
        if chosen == 0:
            run.spoiled = "The tank had no room"
        return chosen == 1

    def _is_rising(self, now_ms: int, within_ms: int) -> bool:
        if self._tank.collected_ul >= self._risen_to_ul + self._rise_ul:
            self._risen_to_ul, self._risen_ms = self._tank.collected_ul, now_ms
        return now_ms - self._risen_ms < within_ms

    def holds(self, key: "str | None", now_ms: int) -> bool:
        """Renew the output, or else drop it. If that spoils the run, `fault` says why."""
        tank, run = self._tank, self._run
        if self._opened_ms is None:
            self._opened_ms = self._risen_ms = now_ms
        # A valve runs on for about the same time at any rate. The cap bounds a wrong estimate.
        lead_ul = tank.rate_ul_s * run.box.state.get("overshoot_ms", 0) // 1000
        self._reached = tank.collected_ul + min(lead_ul, tank.wanted_ul // 5) >= tank.wanted_ul
        if run.balance.problem:
            self.fault = run.balance.problem
        elif now_ms - (tank.seen_ms or self._opened_ms) > _SILENT_MS:
            self.fault = "The balance sent no weight"
        elif not self._is_rising(now_ms, self._patience_ms):
            self.fault = "The weight did not rise: check the hose and the drain"
        if key or self.fault or self._reached:
            self.drop()
            return False
        if tank.seen_ms:
            self._valve.renew()
        return True

    def drop(self) -> None:
        self._valve.drop()

    async def see_it_shut(self, step: "Step") -> None:
        """Wait until the water has stopped, and remember how long it ran on."""
        run, tank, clock = self._run, self._tank, self._run.panel.clock
        dropped_ul, rate_ul_s = tank.collected_ul, tank.rate_ul_s
        dropped_ms = self._risen_ms = clock.now_ms()
        while self._is_rising(clock.now_ms(), self._patience_ms // 2):
            if self._risen_ms - dropped_ms > 2 * self._patience_ms:
                self.fault = _STUCK
            problem = "Water still runs: shut it off by hand" if self.fault else None
            run.view.show(step, "Waiting for the water to stop", "", "Closing...", "", problem)
            await run.panel.tick()
            tank.poll(clock.now_ms())
        if self._reached and rate_ul_s and not self.fault:
            overshoot_ms = 1000 * max(0, tank.collected_ul - dropped_ul) // rate_ul_s
            run.box.state["overshoot_ms"] = overshoot_ms
            run.box.remember()
