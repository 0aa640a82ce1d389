"""The units in which a meter's technician works. A record holds only SI."""

from gravicore.decimals import divide_rounded, from_scaled, product, split, to_scaled

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.record import Band
    from gravicore.shapes.setup import Instrument

# Each unit in L, L/h or g, exactly
IN_SI = {
    "L": "1",
    "gal": "3.785411784",
    "ft3": "28.316846592",
    "m3": "1000",
    "L/h": "1",
    "L/min": "60",
    "m3/h": "1000",
    "gpm": "227.12470704",
    "lb": "453.59237",
}
_FINE = 12  # decimals that are kept before dividing


def in_unit(value: str, unit: str, places: int) -> str:
    """Convert a value in L, L/h or g, and round it."""
    scaled = to_scaled(value, _FINE + places)
    return from_scaled(divide_rounded(scaled, to_scaled(IN_SI[unit], _FINE)), places)


def _to_digits(value: str, unit: str, digits: int) -> str:
    """Convert a value, and keep that many significant digits, or all before the point."""
    found, places = split(in_unit(value, unit, 8))
    return in_unit(value, unit, max(0, digits + places - len(str(abs(found)))) if found else 0)


def symbol(unit: str) -> str:
    return unit.replace("3", "³").replace("gpm", "gal/min")


def register_places(instrument: "Instrument") -> int:
    """Return the decimals of the register's step, in its own unit."""
    step_l = instrument.get("register_resolution_l", "0.01")
    step = _to_digits(step_l, instrument.get("register_unit", "L"), 2)
    return len(step.partition(".")[2].rstrip("0"))


def volume(instrument: "Instrument", volume_l: str) -> str:
    """Write a volume as the register would show it."""
    unit = instrument.get("register_unit", "L")
    return in_unit(volume_l, unit, register_places(instrument)) + " " + symbol(unit)


def rate(instrument: "Instrument", flow_l_h: str) -> str:
    """Write a rate of flow to three digits, in the plan's unit."""
    unit = instrument.get("flow_unit", "L/h")
    return _to_digits(flow_l_h, unit, 3) + " " + symbol(unit)


def registration(error_pct: str, expanded_pct: str) -> str:
    """Write what a meter registers in per cent, to the digits that its U allows, or two."""
    from gravicore.rounding import to_uncertainty

    places = min(2, split(to_uncertainty(error_pct, expanded_pct)[0])[1])
    return from_scaled(to_scaled(error_pct, places) + to_scaled("100", places), places)


def trimmed(quantity: str) -> str:
    """Drop the zeros that end a planned quantity: 10.00 gal is 10 gal."""
    value, unit = quantity.split()
    return product(value) + " " + unit


def band(instrument: "Instrument", rates: "Band") -> str:
    """Write the band of a test flow, without its unit."""
    ends_l_h = rates.get("least_l_h"), rates.get("most_l_h")
    least, most = [each and product(rate(instrument, each).split()[0]) for each in ends_l_h]
    if least and most:
        return least + " to " + most
    return least + " or more" if least else "up to " + most if most else "any rate"


def restated(instrument: "Instrument", text: str) -> str:
    """Restate a text that ends with a quantity in SI. Gallons a minute go with lb and °F."""
    rest, _, unit = text.rpartition(" ")
    head, gap, value = rest.rpartition(" ")
    if unit == "L/h":
        return head + gap + rate(instrument, value)
    if unit == "L" and "register_unit" in instrument:
        return head + gap + volume(instrument, value)
    if instrument.get("flow_unit") == "gpm":
        if unit == "g":
            return head + gap + in_unit(value, "lb", 2) + " lb"
        if unit == "°C":
            return head + gap + fahrenheit(value) + " °F"
    return text


def fahrenheit(temp_c: str) -> str:
    return from_scaled(divide_rounded(9 * to_scaled(temp_c, 3), 500) + 320, 1)
