"""The test points of an instrument that holds or delivers a volume, each with its limit."""

from gravicore.decimals import product
from gravicore.errors import InputError, WrongUnit
from gravicore.fixed import ONE, SLACK, parse

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.fixed import Fixed
    from gravicore.shapes.record import GroupParams
    from gravicore.shapes.setup import Instrument, Method, Setup

SMALL_UL = 50  # up to this volume, evaporation matters enough for ISO 8655-6 to want it measured
_ABSURD = 200  # a volume this many times too large or small is in the wrong unit


def is_small(volume_ml: str) -> bool:
    return 1000 * parse(volume_ml) <= SMALL_UL * ONE + 1000 * SLACK


def is_check(method: "Method") -> bool:
    return method.get("purpose") == "check"


def is_piston(instrument: "Instrument") -> bool:
    """Whether ISO 8655-6 sets the conditions of its calibration."""
    return instrument["procedure"] == "pipette" or instrument.get("limit", "").startswith("iso8655")


def group(setup: "Setup", volume_ml: str) -> "GroupParams":
    from gravicore import limits  # imported late, to save heap

    find = limits.for_check if is_check(setup["method"]) else limits.for_volume
    limit = find(setup["instrument"], volume_ml)
    return {"label": volume_ml + " mL", "volume_ml": volume_ml, "limit": limit}


def choose_points(instrument: "Instrument", shares: "tuple[str, ...]") -> None:
    """Unless they are given, the test points are these shares of the nominal volume."""
    nominal = instrument["nominal_ml"]
    if "points_ml" not in instrument:
        instrument["points_ml"] = [product(share, nominal) for share in shares]
    elif max([parse(point) for point in instrument["points_ml"]]) > parse(nominal):
        raise InputError("points_ml must not exceed nominal_ml; both are in mL")
    check_unit(nominal, max(map(parse, instrument["points_ml"])), "the test points")


def check_unit(nominal_ml: str, found_ml: "Fixed", source: str) -> None:
    """Raise if two volumes differ so much that µL, mL and L must have been confused."""
    small, large = sorted([parse(nominal_ml), found_ml])
    if large > _ABSURD * small:
        unit = "µL" if small == found_ml else "L"
        raise WrongUnit(
            "%s mL does not fit %s: is it %s %s?" % (nominal_ml, source, nominal_ml, unit)
        )
