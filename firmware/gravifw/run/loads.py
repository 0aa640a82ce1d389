"""Loads that cannot be what the prompt asked for, but give no volume that would show it."""

from gravicore.fixed import parse

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.record import Observation, Weighing
    from gravicore.shapes.setup import Setup

_DIGITS = 10  # readings of one load may differ by so many of the balance's last digits
_LEAST_G = "0.005"
_SPAN = 2000  # weights may read one part in this many off their stated mass
_MATCH = 3  # a pycnometer is within one part in this many of the weights that match it
_LIGHTEST = 50  # a vessel weighs at least one part in this many of its water


def doubt(setup: "Setup", earlier: "list[Observation]", weighing: "Observation") -> str:
    """Say why a dry weighing, or an R or T of a series, looks wrong; "" if it does not."""
    if "before_g" in weighing or "reading_g" not in weighing:
        return ""
    why = _why(setup, earlier, weighing)
    return why and weighing["reading_g"] + " g " + why


def _why(setup: "Setup", earlier: "list[Observation]", weighing: "Weighing") -> str:
    instrument, kind, grams = setup["instrument"], weighing["kind"], parse(weighing["reading_g"])
    noise_g = _DIGITS * parse(setup["equipment"]["balance"].get("resolution_g", "0.0001"))
    if kind == "empty":
        least_g = max(parse(instrument.get("nominal_ml", "5")) // _LIGHTEST, noise_g)
        return "looks like an empty pan, not the dry vessel" if grams < least_g else ""
    if "reference_empty_g" not in instrument:
        return ""
    start = max([at for at, each in enumerate(earlier) if "reading_g" not in each])
    is_dry = earlier[start]["kind"] == "start_empty"
    stated = instrument["reference_empty_g"] if is_dry else instrument["reference_filled_g"]
    series = [parse(each["reading_g"]) for each in earlier[start:] if "reading_g" in each]
    slack_g = max(parse(stated) // _SPAN, noise_g, parse(_LEAST_G))
    if series[1:]:  # compare with the series itself, whose first R and T have been checked
        own, other = ("weights", "pycnometer") if kind == "R" else ("pycnometer", "weights")
        moved_g = abs(grams - series[-2])
        # The weights and the pycnometer may differ by less than `slack_g`, so also ask whether
        # the reading is much nearer to the other load than to its own.
        if moved_g > max(3 * noise_g, 10 * abs(grams - series[-1])):
            return "is the %s again, not the %s" % (other, own)
        return "is not what the %s weighed before" % own if moved_g > slack_g else ""
    if kind == "R":
        return "is not the weights of %s g" % stated if abs(grams - parse(stated)) > slack_g else ""
    if abs(grams - series[0]) <= noise_g:
        return "is the weights again, not the pycnometer"
    if parse(stated) and abs(grams - series[0]) > parse(stated) // _MATCH:
        return "is far from the weights, %s g" % stated
    return ""
