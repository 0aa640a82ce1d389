"""Keying in the registers of the meters on the tank, and asking about any that do not fit it."""

from gravicore import meter_units
from gravicore.decimals import from_scaled, product, to_scaled
from gravicore.errors import InputError
from gravicore.fixed import to_text
from gravicore.meter_run import last_run, of_meter
from gravicore.weigher import Weigher
from gravifw.run.keyed import Weigh
from gravifw.run.steps import Step

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.record import Observation, RegisterReading
    from gravifw.run.steps import Keyed, Run

_NL = 9  # decimals of a litre
_DIGITS = 7  # before the point, unless the register is known
_BEYOND_LIMIT_PCT, _FAR_PCT = 5, 20  # an error this large is more likely a slip than a meter's
_AGAIN, _FIRST, _KEEP = "Key it in again", "Correct the start", "Keep it"
_WEIGH, _REPEAT, _MISFIT = "Weigh again", "Repeat the flow", "meter and tank did not agree"


def _readings_l(observation: "Observation | None") -> "list[str]":
    if observation and "register_l" in observation:
        return [observation["register_l"]] + observation.get("others_l", [])
    return []


def _holding(kind: "Keyed", readings_l: "list[str]") -> "RegisterReading":
    observation: RegisterReading = {"kind": kind, "register_l": readings_l[0]}
    if readings_l[1:]:
        observation["others_l"] = readings_l[1:]
    return observation


async def _key_in(run: "Run", step: Step, kind: str, at: int, last_l: str) -> "str | None":
    """Ask for one register, starting from `last_l` if it is given. Return its reading in L."""
    meter = run.log.setup["instrument"]
    unit, places = meter.get("register_unit", "L"), meter_units.register_places(meter)
    shown, later = [
        meter_units.in_unit(from_scaled(to_scaled(last_l or "0", _NL) + more, _NL), unit, places)
        for more in (0, 2 * to_scaled(run.group["volume_l"], _NL))
    ]
    # A register that is about to roll over gets one more digit, so that it can count on.
    width = max(len(later), meter.get("register_digits", _DIGITS) + places + bool(places))
    shown, later = ["0" * (width - len(each)) + each for each in (shown, later)]
    # The cursor starts at the first digit that this flow can have changed.
    cursor = [n for n in range(width) if shown[n] != later[n] or not last_l] + [0]
    name = "Register of " + run.names[at] if run.names[1:] else "Register"
    when = "before" if kind == "register_start" else "after"
    prompt = "%s %s the flow, %s" % (name, when, meter_units.symbol(unit))
    text = await run.view.enter_digits(step, prompt, shown, cursor[0])
    run.view.forget()
    run.panel.busy()
    return None if text is None else product(text, meter_units.IN_SI[unit])


async def _correct(run: "Run", step: Step, kind: "Keyed", at: int) -> None:
    """Ask again for one meter's recorded reading, and restate the step if it changes."""
    wrong = run.latest(kind)
    readings_l = _readings_l(wrong)
    reading_l = await _key_in(run, step, kind, at, readings_l[at])
    if reading_l not in (None, readings_l[at]):
        readings_l[at] = reading_l or ""
        right = _holding(kind, readings_l)
        right["time_s"], right["replaces"] = wrong["time_s"], [wrong["n"]]
        run.log.observe(right)


def _note_kept(run: "Run", place: int, doubt: str) -> None:
    """Each meter's record gets this note, so it names none by its id."""
    about = "Place %d on the bench: " % place if run.names[1:] else ""
    run.log.note(about + doubt + " The operator kept it.")


def _odd_start(run: "Run", at: int, start_l: str) -> str:
    """Say so if a reading before a flow is below the last, or ignores a flow that was cut short."""
    last = run.log.register
    if last is None or run.view.scripted:  # a script expects no question here
        return ""
    if last["kind"] == "register_start" and start_l == _readings_l(last)[at]:
        return "It has not moved, but water may have run."
    return _backwards(run, at, start_l, last)


def _backwards(run: "Run", at: int, end_l: str, earlier: "Observation | None" = None) -> str:
    """Say so if a reading is below an earlier one, by default the one before this flow."""
    meter = run.log.setup["instrument"]
    start_l = _readings_l(earlier or run.latest("register_start"))[at]
    if to_scaled(end_l, _NL) >= to_scaled(start_l, _NL):
        return ""
    both = [meter_units.volume(meter, each) for each in (start_l, end_l)]
    return "It went backwards, from %s to %s." % (both[0].split()[0], both[1])


class Register(Step):
    """Every meter's register. They are one observation, so a power cut keeps all or none."""

    kind: "Keyed"

    async def take(self, run: "Run") -> "Observation | None":
        is_end = self.kind == "register_end"
        last = run.latest("register_start") if is_end else run.log.register
        readings_l, at = _readings_l(last) or [""] * len(run.names), 0
        while 0 <= at < len(readings_l):
            reading_l = await _key_in(run, self, self.kind, at, readings_l[at])
            if reading_l is None:
                at -= 1
                continue
            readings_l[at] = reading_l
            doubt = _backwards(run, at, reading_l) if is_end else _odd_start(run, at, reading_l)
            labels = [_AGAIN, _FIRST if is_end else _KEEP]
            if not doubt:
                at += 1
            elif not await run.view.choose(run.names[at], labels, doubt):
                continue
            elif is_end:
                await _correct(run, self, "register_start", at)
            else:
                at += 1
                _note_kept(run, at, doubt)
        if at < 0:
            return None
        return self.stamp(run, run.panel.clock.now_ms(), _holding(self.kind, readings_l))


class Collected(Weigh):
    """The weighing after a flow, which each meter's indication has to fit."""

    ends_series = True  # so that the result's screen is not loaded beside the steps

    async def take(self, run: "Run") -> "Observation | None":
        weighing, at = await super().take(run), 0
        while weighing and at < len(run.names):
            run.panel.busy("Computing...")
            doubt, labels = _doubt(run, at, weighing)
            chosen = await run.view.choose(run.names[at], labels, doubt) if doubt else 0
            if chosen is None:
                return None
            answer = labels[chosen]
            if answer in (_AGAIN, _FIRST):
                await _correct(run, self, "register_start" if chosen else "register_end", at)
            elif answer == _KEEP:
                at += 1
                if doubt:
                    _note_kept(run, at, doubt)
            else:
                run.log.observe_rejected(weighing, _MISFIT)
                if answer == _REPEAT:
                    run.positions.reject(run.latest("before"), _MISFIT)
                    run.spoiled = "The flow is run again, from its first weighing."
                    return None
                weighing, at = await super().take(run), 0
        return weighing


def _doubt(run: "Run", at: int, weighing: "Observation") -> "tuple[str, list[str]]":
    """Return what is wrong with one meter's run, if anything, and the ways to go on."""
    meter, limit = run.log.setup["instrument"], run.group.get("limit")
    is_keyed = "pulses_per_l" not in meter
    backwards = is_keyed and _backwards(run, at, _readings_l(run.latest("register_end"))[at])
    if backwards:
        return backwards, [_AGAIN, _FIRST]
    taken = run.log.taken[: run.positions.next()]
    try:
        found = last_run(Weigher(run.log.setup), [of_meter(x, at) for x in taken] + [weighing])
    except InputError as error:
        return str(error) + ".", [_WEIGH, _REPEAT]
    error_pct, allowed_pct = to_scaled(to_text(found.error_pct, 1), 1), 10 * _FAR_PCT
    if limit and is_keyed and not run.view.scripted:  # a script expects no question at a failure
        side = limit.get("mpe_under_pct", limit["mpe_pct"]) if error_pct < 0 else limit["mpe_pct"]
        allowed_pct = to_scaled(side, 1) + 10 * _BEYOND_LIMIT_PCT
    if abs(error_pct) <= allowed_pct:
        return "", [_KEEP]
    both_l = found.own["indicated_l"], found.reference_l
    text = "Meter says %s, tank %s." % tuple(
        [meter_units.volume(meter, to_text(x, 8)) for x in both_l]
    )
    return text, [_AGAIN, _KEEP, _FIRST, _WEIGH, _REPEAT] if is_keyed else [_WEIGH, _KEEP, _REPEAT]
