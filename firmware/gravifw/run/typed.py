"""Weights that the operator reads off the balance and keys in."""

from gravicore.decimals import from_scaled, product, to_scaled

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.balance.frames import Frame
    from gravicore.shapes.record import Observation, WeighingKind
    from gravicore.shapes.setup import Instrument
    from gravifw.run.steps import Run, Step

_BLANK = "Blank: the mass lost in a cycle with no water"


class Typist:
    """Stands in for the balance during a run whose readings are typed."""

    reading: "Frame | None" = None
    problem: "str | None" = None
    mode = "typed"
    recorded = ended = False

    def poll(self) -> None:
        pass

    def discard(self) -> None:
        pass

    async def take(self, run: "Run", step: "Step") -> "Observation | None":
        """Take a step. One that would watch the pan asks for the net mass instead."""
        kind = step.kind
        if kind == "finish":
            step.done = True
            return None
        if not (step.hands_free and step.weighs):
            return await step.take(run)
        grams = await self.grams(
            run, step, _BLANK if kind == "blank" else step.prompt + ". Net mass"
        )
        if grams is None or not await self._is_ready(run, step):
            return None
        now_ms = run.panel.clock.now_ms()
        if kind == "blank":  # a loss, whether or not its sign was typed
            lost_g = grams.lstrip("-")
            return step.stamp(
                run, now_ms, {"kind": kind, "before_g": "0", "reading_g": "-" + lost_g}
            )
        return step.stamp(run, now_ms, {"kind": "delivery", "before_g": "0", "reading_g": grams})

    async def weigh(self, run: "Run", step: "Step", kind: "WeighingKind") -> "Observation | None":
        # A series is fitted against time, and keying in the digits takes a while.
        if step.timed and not await step.confirmed(run, "read it"):
            return None
        at_ms = run.panel.clock.now_ms()
        grams = await self.grams(run, step, step.prompt)
        if grams is None or not await self._is_ready(run, step):
            return None
        return step.stamp(run, at_ms, {"kind": kind, "reading_g": grams})

    async def _is_ready(self, run: "Run", step: "Step") -> bool:
        return not run.view.problem(step) or await step.confirmed(run, "go on")

    async def grams(self, run: "Run", step: "Step", prompt: str) -> "str | None":
        """Ask for a weight, with as many decimals as the balance shows."""
        setup, places = run.log.setup, 0
        unit, unit_g = unit_of(setup["instrument"])
        step_ng = to_scaled(setup["equipment"]["balance"]["resolution_g"], 9)
        while step_ng * 10**places < to_scaled(unit_g, 9):
            places += 1
        whole = len(str(to_scaled(run.group.get("volume_ml", "1000"), 0)))
        whole = whole if step.hands_free else max(3, whole + 1)  # a vessel has its own weight
        zero = "0" * whole + "." * bool(places) + "0" * places
        text = await run.view.enter_digits(step, prompt + ", " + unit, zero, 0)
        run.view.forget()
        if text is None:
            return None
        return (
            from_scaled(to_scaled(text, places), places) if unit == "g" else product(text, unit_g)
        )


def unit_of(instrument: "Instrument") -> "tuple[str, str]":
    """Return the unit in which weights are typed, and its size in g."""
    if instrument["procedure"] != "meter":
        return "g", "1"
    return ("lb", "453.59237") if instrument.get("flow_unit") == "gpm" else ("kg", "1000")
