"""A meter's figures in its technician's units. Gallons a minute go with lb, °F and psi."""

from decimal import Decimal

from gravibox.report import formats
from gravibox.report.names import COLUMNS
from gravibox.sheets import units
from gravicore.meter_units import register_places
from gravicore.shapes.setup import Instrument

_SYMBOLS = {"gpm": "gal/min", "ft3": "ft³", "m3": "m³", "m3/h": "m³/h", "f": "°F"}
_AMERICAN = {"g": "lb", "°C": "f", "kPa": "psi"}
_PLACES = {"lb": 2, "f": 1, "psi": 0}
_CALCULATED = ("references_l",)  # these are known more finely than the register shows


class ShopUnits:
    """A key that has no unit of the shop's, as in any other instrument, is left to `formats`."""

    def __init__(self, instrument: Instrument) -> None:
        self._instrument, rate = instrument, instrument.get("flow_unit", "L/h")
        own: dict[str, str] = {"L": instrument.get("register_unit", "L"), "L/h": rate}
        own |= _AMERICAN if rate == "gpm" else {}
        self._own = {usual: unit for usual, unit in own.items() if unit != usual}

    def has(self, key: str) -> bool:
        return formats.unit(key) in self._own

    def unit(self, key: str) -> str:
        unit = self._own.get(formats.unit(key), formats.unit(key))
        return _SYMBOLS.get(unit, unit)

    def amount(self, key: str, value: str) -> Decimal:
        if not self.has(key):
            return Decimal(value)
        unit = units.spelling(self._own[formats.unit(key)])
        zero, one = (Decimal(units.convert(Decimal(x), unit, key)) for x in (0, 1))
        return (Decimal(value) - zero) / (one - zero)

    def figure(self, key: str, value: object) -> str:
        """Round a rate to three digits, and a volume as the register shows it."""
        if isinstance(value, list):
            return ", ".join(self.figure(key, each) for each in value)
        if formats.number(value) is None:
            return formats.text(value)
        amount, usual = self.amount(key, str(value)), formats.unit(key)
        if usual == "L/h":
            return formats.to_places(amount, max(0, 2 - round(amount, 6).adjusted()))
        if usual == "L":
            places = register_places(self._instrument) + (key in _CALCULATED)
            return formats.to_places(amount, places)
        return formats.to_places(amount, _PLACES.get(self._own.get(usual, ""), 1))

    def quantity(self, key: str, value: object) -> str:
        return f"{self.figure(key, value)} {self.unit(key)}"

    def heading(self, key: str, called: str | None = None) -> str:
        return f"{called or COLUMNS.get(key) or formats.name(key)} ({self.unit(key)})"
