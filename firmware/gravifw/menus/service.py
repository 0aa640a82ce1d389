"""The service menus: the self-test, the PT100's calibration and the clock."""

from gravicore import VERSION
from gravicore.decimals import divide_rounded, from_scaled, to_places, to_scaled
from gravicore.errors import InputError
from gravifw import crash
from gravifw.errors import Fault
from gravifw.ui import dialogs, editor
from gravifw.ui.layout import big, page, plain, wrap
from gravifw.wallclock import utc_seconds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.setup import WaterThermometer
    from gravifw.box import Box

_SETTLE_MS = 3000
_PT100 = "PT100 calibration"
_SAMPLES = 10
_STEADY_MK = 80  # a little over two steps of the converter
_MIN_SPAN_MK = 5000
_MAX_ERROR_MK = 3000
_MARGIN_MK = 2000  # how far beyond its two points the line is trusted
# Standard uncertainty that the line cannot remove: the converter's 34 mK step, at the two
# points and in use, and one step of non-linearity, each taken as rectangular.
_RESIDUAL_MK = 25


async def self_test(box: "Box") -> None:
    """Name every part that is missing or faulty, then list those that work."""
    box.panel.show(page("Self-test", [], "Testing..."))
    await box.panel.key(_SETTLE_MS)
    sensors, balance = box.sensors, box.hardware.balance
    air = sensors.air
    heard = balance.reading or balance.mode == "print"
    silent = None if heard else "Balance silent, or its load is moving"
    findings = (
        ("Balance", balance.problem or silent, balance.mode),
        ("PT100", sensors.water_fault, "%s °C" % sensors.water_temp_c),
        ("Air", sensors.air_fault, "%s hPa" % to_places(air.get("pressure_hpa", "0"), 0)),
        ("Humidity", None if "humidity_pct" in air else "not measured (BMP280?)", ""),
        ("Clock", _clock_fault(box), ""),
        ("Display", box.panel.display_fault, ""),
        ("Pulses", _pulse_fault(box), ""),
        ("Journal", "damaged records" if box.journal.corrupt else None, ""),
    )
    state, problem = box.uplink.status
    faulty = ["! %s: %s" % (part, fault) for part, fault, _ in findings if fault]
    lines = ["Faults: %d" % len(faulty)] + faulty
    lines += ["%s ok %s" % (part, detail) for part, fault, detail in findings if not fault]
    lines += [
        box.wallclock.text(),
        "%d KiB free" % (box.journal.free_bytes() // 1024),
        "Link " + state + (": " + problem if problem else ""),
        "%s v%s" % (box.settings["box"], VERSION),
    ]
    last = crash.last(box.files)
    if last:
        lines.append("Last fault %s %s" % (last["utc"], last["reason"]))
    await dialogs.tell(box.panel, "Self-test", *lines)


def _clock_fault(box: "Box") -> "str | None":
    try:
        box.hardware.rtc.read()
    except Fault as fault:
        return str(fault)
    return None if box.wallclock.trusted else "stopped or not set"


def _pulse_fault(box: "Box") -> "str | None":
    try:
        box.hardware.pulses.start()
    except Fault as fault:
        return str(fault)
    return None


async def set_clock(box: "Box") -> None:
    now = box.wallclock.text() if box.wallclock.trusted else "2026-01-01T00:00"
    shown = now[:16].replace("T", " ")
    text = await editor.enter_digits(box.panel, "Set the clock", "Date and time in UTC", shown)
    if text is None:
        return
    try:
        if not "2025" <= text[:4] <= "2099":
            raise InputError
        box.wallclock.set(utc_seconds(text + ":00"))
    except InputError:
        raise Fault("There is no such date and time: " + text)


async def calibrate_pt100(box: "Box") -> None:
    """Fit a line through two baths, each read with a reference thermometer."""
    points = []
    for bath in ("cold", "warm"):
        raw_mk = await _steady_mk(box, "Probe and reference in the %s bath" % bath)
        prompt = "The reference thermometer reads, °C"
        shown = ("0" + from_scaled(max(raw_mk or 0, 0), 3))[-6:]
        text = (
            None if raw_mk is None else await editor.enter_number(box.panel, _PT100, prompt, shown)
        )
        if raw_mk is None or text is None:
            return
        points.append((raw_mk, to_scaled(text, 3)))
    prompt = "U (k=2) of the reference, °C"
    expanded_c = await editor.enter_number(box.panel, _PT100, prompt, "0.050")
    if expanded_c is None:
        return
    calibration = two_point(min(points), max(points), to_scaled(expanded_c, 3))
    calibration["certificate"] = "two-point on the box, " + box.wallclock.text()[:10]
    listed = box.equipment().get("water_temp")
    calibration["id"] = (listed or {}).get("id", "PT100")
    text = "Holds from %(min_c)s to %(max_c)s °C with u = %(u_c)s °C." % calibration
    chosen = await dialogs.choose(box.panel, _PT100, ["Save", "Cancel"], text)
    if chosen == 0:
        box.state["pt100"] = {"calibration": calibration, "replaces": listed}
        box.remember()


def two_point(
    cold: "tuple[int, int]", warm: "tuple[int, int]", expanded_mk: int
) -> "WaterThermometer":
    """true = raw + correction + slope * raw, through two (raw, true) pairs in millikelvin."""
    span_mk = warm[0] - cold[0]
    cold_error_mk, warm_error_mk = cold[1] - cold[0], warm[1] - warm[0]
    if span_mk < _MIN_SPAN_MK:
        raise Fault("The baths must differ by at least 5 °C.")
    if max(abs(cold_error_mk), abs(warm_error_mk)) > _MAX_ERROR_MK:
        raise Fault("Over 3 °C apart. Check the entry, the wiring and reference_ohm.")
    slope_ppm = divide_rounded((warm_error_mk - cold_error_mk) * 1000000, span_mk)
    correction_mk = cold_error_mk - divide_rounded(slope_ppm * cold[0], 1000000)
    u_mk = _RESIDUAL_MK
    while 4 * u_mk * u_mk < expanded_mk * expanded_mk + 4 * _RESIDUAL_MK * _RESIDUAL_MK:
        u_mk += 1
    return {
        "correction_c": from_scaled(correction_mk, 3),
        "slope": from_scaled(slope_ppm, 6),
        "u_c": from_scaled(u_mk, 3),
        "min_c": from_scaled((cold[0] - _MARGIN_MK) // 100, 1),
        "max_c": from_scaled((warm[0] + _MARGIN_MK) // 100, 1),
    }


async def _steady_mk(box: "Box", prompt: str) -> "int | None":
    """Return the mean of the last readings, once they agree and the operator presses OK."""
    sensors, seen_round = box.sensors, -1
    recent: list[int] = []
    while True:
        if sensors.rounds != seen_round:
            seen_round, temp_c = sensors.rounds, sensors.water_temp_c
            recent = recent[1 - _SAMPLES :] + [to_scaled(temp_c, 3)] if temp_c else []
            steady = len(recent) == _SAMPLES and max(recent) - min(recent) <= _STEADY_MK
            live = big(temp_c + " °C") if temp_c else plain(wrap(sensors.water_fault or ""), 4)
            hint = "OK take  BACK" if steady else "Settling...  BACK"
            box.panel.show(page(_PT100, plain(wrap(prompt), 2) + live, hint))
        key = await box.panel.tick()
        if key == "back":
            return None
        if key == "ok" and steady:
            return divide_rounded(sum(recent), _SAMPLES)
