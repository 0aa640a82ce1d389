"""The steps of a water meter: a standing or flying run into the tank."""

from gravicore import meter_units
from gravicore.decimals import divide_rounded, from_scaled, to_scaled
from gravifw.run.steps import Step
from gravifw.run.tank import Tank

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable

    from gravicore.shapes import record
    from gravifw.drivers.pulses import Gate, Pulses
    from gravifw.run.shutoff import Shutoff
    from gravifw.run.steps import Run

_RUN_DOWN_MS = 1500  # the rotor keeps turning for a moment after the valve shuts
_DIVERTED_MS = 500  # a diverter's switch that stays open this long has stopped bouncing


class Flow(Step):
    """Times the flow, averages the water's temperature and counts the meter's pulses."""

    _ending, _ok, _status = "shut the valve and press OK", "stop", ""
    _tank: Tank
    _shutoff: "Shutoff | None" = None

    def __init__(self, count: str, counts_pulses: bool) -> None:
        super().__init__("flow", "Press OK and open the valve", count, True, True)
        self._counts_pulses = counts_pulses

    async def take(self, run: "Run") -> "record.Observation | None":
        if not await self._ready(run):
            return None
        # Count from the weighing, not from OK, so that pulses and tank cover the same water.
        pulses = run.box.hardware.pulses if self._counts_pulses else None
        if pulses:
            pulses.start()
        first_count = pulses.count() if pulses else 0
        started = await self._confirmed(run)
        if started or (pulses and pulses.count() != first_count):
            # Once water has flowed, cancelling means weighing the tank again.
            run.spoiled = "Flow cut short"
        observation = await self._flowing(run) if started else None
        if observation is None:
            return None
        if pulses:
            observation["pulses"] = await self._last_count(run, pulses) - first_count
        run.spoiled = None
        return observation

    async def _ready(self, run: "Run") -> bool:
        self._tank = Tank(run)
        # The valve shuts by the tank's live weight, which a typed run lacks.
        if run.box.settings.get("valve") and not run.typist:
            from gravifw.run.shutoff import Shutoff

            self._shutoff = Shutoff(run, self._tank, run.box.settings["valve"])
            if not await self._shutoff.has_room():
                return False
        wanted_l = from_scaled(self._tank.wanted_ul, 6)
        self._wanted = meter_units.trimmed(
            meter_units.volume(run.log.setup["instrument"], wanted_l)
        )
        return True

    def _confirmed(self, run: "Run") -> "Awaitable[bool]":
        return self.confirmed(
            run, "start", "OK lets the water into the tank" if self._shutoff else ""
        )

    async def _flowing(self, run: "Run") -> "record.Flow | None":
        shutoff = self._shutoff
        try:
            observation = await self._observed(run)
        finally:
            run.view.figures = ()
            if shutoff:
                shutoff.drop()
        if shutoff and observation:
            if not shutoff.fault:
                await shutoff.see_it_shut(self)
            if shutoff.fault:
                run.spoiled, observation = shutoff.fault, None
        return observation

    async def _observed(self, run: "Run") -> "record.Flow | None":
        clock, sensors, tank, shutoff = run.panel.clock, run.box.sensors, self._tank, self._shutoff
        prompt = "At %s %s" % (self._wanted, "the box stops the water" if shutoff else self._ending)
        ok, status, back = (
            ("", "Any key stops it", "") if shutoff else (self._ok, self._status, "cancel")
        )
        started_ms, seen_round = clock.now_ms(), -1
        run.panel.busy()  # answer the key at once: the first figures are slow to draw
        total_mk = samples = 0
        lowest_mk, highest_mk = 1000000, -1000000
        key = None
        while True:
            problem = run.view.conditions_problem()
            if problem:
                run.spoiled = problem
            if problem or key == "back":
                return None
            if sensors.rounds != seen_round:
                seen_round, temp_mk = sensors.rounds, to_scaled(sensors.water_temp_c or "", 3)
                total_mk, samples = total_mk + temp_mk, samples + 1
                lowest_mk, highest_mk = min(lowest_mk, temp_mk), max(highest_mk, temp_mk)
                run.view.note = "%d s" % ((clock.now_ms() - started_ms) // 1000)
            now_ms = clock.now_ms()
            tank.poll(now_ms)
            if not shutoff.holds(key, now_ms) if shutoff else self._is_over(key, now_ms):
                break
            run.view.figures = () if run.typist or run.balance.mode == "print" else tank.figures
            run.view.show(self, prompt, ok, status, back, run.balance.problem)
            key = await run.panel.tick()
        duration_s = from_scaled(max(1, (clock.now_ms() - started_ms) // 100), 1)
        observation: record.Flow = {"kind": "flow", "duration_s": duration_s}
        self.stamp(run, clock.now_ms(), observation)
        observation["water_temp_c"] = from_scaled(divide_rounded(total_mk, samples), 3)
        observation["water_temp_min_c"] = from_scaled(lowest_mk, 3)
        observation["water_temp_max_c"] = from_scaled(highest_mk, 3)
        observation["line_pressure_kpa"] = run.log.setup["instrument"]["line_pressure_kpa"]
        return observation

    def _is_over(self, key: "str | None", now_ms: int) -> bool:
        return key == "ok"

    async def _last_count(self, run: "Run", pulses: "Pulses") -> int:
        while True:
            count = pulses.count()
            run.view.show(self, "Waiting for the meter to stop", "", "Counting...", "")
            key = await run.panel.key(_RUN_DOWN_MS)
            if key == "back" or (key is None and pulses.count() == count):
                return pulses.count()


class FlyingFlow(Flow):
    """The water already runs. A diverter's switch starts and stops the count and the time."""

    _ending, _ok, _status = "divert it back", "", "Counting"
    _gate: "Gate"
    _closed_ms: int

    async def take(self, run: "Run") -> "record.Observation | None":
        if not await self._ready(run):
            return None
        gate = self._gate = run.box.hardware.pulses.gate()
        gate.start()
        if gate.closed:
            run.spoiled = "The gate was closed: divert the water past the tank before weighing it"
            return None
        run.spoiled = "Flow cut short"  # the tank may fill while nothing counts
        if self._shutoff and not await self._confirmed(run):
            return None
        while not (self._shutoff or gate.closed):
            run.view.show(
                self, "Divert into the tank", "", "Ready", "cancel", run.view.problem(self)
            )
            if await run.panel.tick() == "back":
                return None
        self._closed_ms = run.panel.clock.now_ms()
        observation = await self._flowing(run)
        if observation and (gate.closed or not gate.totals()[1]):
            run.spoiled, observation = "The diverter's switch did not follow it", None
        if observation:
            observation["pulses"], ticks = gate.totals()
            observation["duration_s"], run.spoiled = from_scaled(ticks, 4), None
        return observation

    def _is_over(self, key: "str | None", now_ms: int) -> bool:
        if self._gate.closed:
            self._closed_ms = now_ms
        return now_ms - self._closed_ms > _DIVERTED_MS
