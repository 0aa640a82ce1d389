"""Rules on a record as a whole: which test points it covers, and meter errors of one sign.

They apply from edition 2. They read the box's results, which the cross-check confirms.
"""

from collections.abc import Sequence
from decimal import Decimal

from gravicore.shapes.record import GroupParams, Result
from gravicore.shapes.setup import Instrument

Judged = Sequence[tuple[GroupParams, Result]]

FLOWS = ("Q1", "Q2", "Q3")
# ISO 8655-6 tests at these shares of the nominal volume. Half may be "about half".
_SHARES = {"100 %": ("0.999", "1"), "50 %": ("0.4", "0.6"), "10 %": ("0", "0.101")}


def missing_flows(judged: Judged) -> list[str]:
    """List the test flows that have no run at the right flow rate."""
    stood = {
        params.get("flow")
        for params, result in judged
        if len(result.get("strays", [])) < len(result["values"].get("errors_pct", []))
    }
    return [flow for flow in FLOWS if flow not in stood]


def one_sign(judged: Judged) -> bool:
    leanings = {result.get("leans") for _, result in judged}
    return not missing_flows(judged) and leanings in ({"over"}, {"under"})


def is_piston(instrument: Instrument, judged: Judged) -> bool:
    names = [limit["name"] for params, _ in judged if (limit := params.get("limit"))]
    return instrument.get("procedure") == "pipette" or any(x[:7] == "iso8655" for x in names)


def untested(instrument: Instrument, judged: Judged) -> dict[int, list[str]]:
    """Map each channel to the ISO 8655-6 test volumes that the record lacks."""
    shares = {"100 %": _SHARES["100 %"]} if instrument.get("pipette_type") == "fixed" else _SHARES
    nominal_ml, lacking = Decimal(instrument["nominal_ml"]), {}
    for channel in range(1, instrument.get("channels", 1) + 1):
        tested = [
            Decimal(params["volume_ml"]) / nominal_ml
            for params, _ in judged
            if params.get("channel", 1) == channel
        ]
        lacking[channel] = [
            name
            for name, (low, high) in shares.items()
            if not any(Decimal(low) <= share <= Decimal(high) for share in tested)
        ]
    return {channel: names for channel, names in lacking.items() if names}


def warnings(instrument: Instrument, judged: Judged) -> list[str]:
    """Return the warning codes for `judged`: the points of one phase that have a limit."""
    if any("flow" in params for params, _ in judged):
        found = {"flows-missing": bool(missing_flows(judged)), "errors-one-sign": one_sign(judged)}
        return [code for code, holds in found.items() if holds]
    sized = "nominal_ml" in instrument and all("volume_ml" in params for params, _ in judged)
    partial = judged and sized and is_piston(instrument, judged) and untested(instrument, judged)
    return ["partial-test"] if partial else []
