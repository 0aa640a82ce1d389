"""One run of a water meter into the tank. It needs no budget, so a test can do without one."""

from gravicore.decimals import product
from gravicore.density import compression, z_model
from gravicore.errors import InputError, OutOfRange
from gravicore.fixed import ONE, ZERO, div, mul, parse

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.fixed import Fixed
    from gravicore.shapes.methods import Accepted, Inputs
    from gravicore.shapes.record import Band, GroupParams, Observation
    from gravicore.shapes.setup import Instrument
    from gravicore.weigher import Weigher

OWN_KEYS = "id serial description customer account size reason"  # meters on one tank may differ
_MOST_KPA = 2500


def band_of(group: "GroupParams") -> "Band":
    """Return the rates at which a run stands for its test point."""
    if "weight" in group:
        return group
    # R 49 tests from Q1 to 1.1 Q1, Q2 to 1.1 Q2, and 0.9 Q3 to Q3. No valve holds a flow exactly,
    # so 2.5 % is allowed on the side where the test is harder.
    least, most = ("0.9", "1.025") if group["flow"] == "Q3" else ("0.975", "1.1")
    rate = group["flow_l_h"]
    return {"least_l_h": product(least, rate), "most_l_h": product(most, rate)}


def side_of(band: "Band", flow_l_h: "Fixed") -> int:
    """Return -1 for a rate below the band, 0 for one within it and 1 for one above."""
    if flow_l_h < parse(band.get("least_l_h", "0")):
        return -1
    return int("most_l_h" in band and flow_l_h > parse(band["most_l_h"]))


def reference_l_of(x: "Inputs") -> "Fixed":
    """The collected water's volume as it passed the meter."""
    return div(mul(x["m"], z_model(x)), compression(x["t"], 10 * x["line_kpa"])) // 1000


def error_pct_of(x: "Inputs") -> "Fixed":
    """EA-4/02 S12."""
    reference_l = reference_l_of(x)
    return div(100 * (x["indicated_l"] - reference_l), reference_l)


def order_of(instrument: "Instrument") -> str:
    counted = "pulses_per_l" in instrument
    return "before flow after" if counted else "before register_start flow register_end after"


class MeterRun:
    def __init__(self, run: "Weigher", observations: "Accepted") -> None:
        [flow] = [each for each in observations if each["kind"] == "flow"]
        self.pulses = ZERO
        if "pulses_per_l" in run.instrument:
            if "pulses" not in flow:
                raise InputError("Missing pulses")
            self.pulses = parse(str(flow["pulses"]))
            indicated_l = div(self.pulses, parse(run.instrument["pulses_per_l"]))
        else:
            start, end = [parse(x["register_l"]) for x in observations if "register_l" in x]
            indicated_l = end - start
        if indicated_l < 0:
            raise InputError("The meter's reading went backwards")
        line_kpa = parse(flow.get("line_pressure_kpa", run.instrument["line_pressure_kpa"]))
        if not ZERO <= line_kpa <= _MOST_KPA * ONE:
            raise OutOfRange("Line pressure is outside 0 to %d kPa" % _MOST_KPA)
        mass = run.weighing(observations[-1], observations[0])
        if mass <= 0:
            raise InputError("Net mass is zero or negative")
        self.point = run.site.point(flow)
        self.own: "Inputs" = {"m": mass, "indicated_l": indicated_l, "line_kpa": line_kpa}
        x = run.inputs(self.point, self.own.copy())
        self.reference_l = reference_l_of(x)
        self.error_pct = error_pct_of(x)
        self.duration_s = parse(flow["duration_s"])
        if self.duration_s <= 0 or self.reference_l <= 0:
            raise InputError("The run's duration or volume is zero or negative")


def last_run(run: "Weigher", accepted: "Accepted") -> MeterRun:
    return MeterRun(run, accepted[-len(order_of(run.instrument).split()) :])


def of_meter(observation: "Observation", at: int) -> "Observation":
    """Return an observation of a shared run as it stands for the meter at this index."""
    if "register_l" not in observation:
        return observation
    own = observation.copy()
    own["register_l"] = ([own["register_l"]] + own.pop("others_l", []))[at]
    return own
