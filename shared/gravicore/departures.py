"""Which warnings keep a pass from being a bare pass (docs/auditing/verdicts.md)."""

from gravicore import plan
from gravicore.fixed import SLACK, parse

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from gravicore.shapes.setup import Setup

# Each list is one text, which takes less heap than a tuple of them.
_OF_ANY_TEST = """ accepted-beyond-limit air-sensor-overdue balance-overdue few-repeats
 load-beyond-certificate partial-test rig-too-uncertain room-range runs-too-small
 thermometer-overdue water-range """
_OF_ISO_8655 = """ air-density-assumed balance-too-coarse few-deliveries few-pre-wets
 humidity-assumed other-liquid room-drift thermometer-too-uncertain water-air-differ """


def among(setup: "Setup", volume_ml: str, codes: "Iterable[str]") -> "list[str]":
    """Return those warnings of a test point that are departures."""
    instrument, departing = setup["instrument"], _OF_ANY_TEST
    if instrument.get("displacement") == "air":
        departing += " air-density-assumed "
    if setup["method"].get("blanks"):
        departing += " no-evaporation-blank "
    if plan.is_piston(instrument) and not plan.is_check(setup["method"]):
        departing += _OF_ISO_8655 + " no-evaporation-blank " * plan.is_small(volume_ml)
    return sorted([code for code in codes if " %s " % code in departing.replace("\n", "")])


def is_partial(setup: "Setup") -> bool:
    """Whether the plan leaves out a volume or a channel that a whole calibration tests."""
    instrument = setup["instrument"]
    if "points_ml" not in instrument or plan.is_check(setup["method"]):
        return False
    nominal, channels = parse(instrument["nominal_ml"]), instrument.get("channels", 1)
    points = [1000 * parse(each) for each in instrument["points_ml"]]
    wanted = [(999, 1000)]  # in thousandths of the nominal volume
    if not plan.is_piston(instrument):
        table = instrument.get("limit", "")
        graduated = "division_ml" in instrument or table.startswith("iso385")
        graduated = graduated or table.startswith("iso835") or table.startswith("astm-e287")
        wanted += [(0, 500)] * graduated
    elif instrument.get("pipette_type") != "fixed":
        wanted += [(400, 600), (0, 101)]
    return len(instrument.get("test_channels", range(channels))) < channels or not all(
        any(low * nominal - SLACK <= each <= high * nominal + SLACK for each in points)
        for low, high in wanted
    )
